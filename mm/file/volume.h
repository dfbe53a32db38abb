/*
 * Volumes: the devices that files lie on. Each has a thread that writes its files' dirty pages
 * back, so that a slow one holds up neither swap nor another volume.
 *
 * Write-back is driven by how much is dirty, not by a lack of frames. A volume has a limit, and its
 * fullness says how near it is:
 *
 *   up to 1/2   nothing happens: a file that is soon removed or rewritten costs no I/O
 *   from 1/2    the thread writes, file by file, each in ascending order
 *   from 3/4    writers are slowed to the device's pace: see throttle.h
 *
 * A page keeps its place in the queues while it is written. So by the time that reclaim wants it,
 * it is mostly clean. If not, it waits on QUEUE_WRITE_BACK, and reclaim looks elsewhere.
 */
#ifndef MM_FILE_VOLUME_H
#define MM_FILE_VOLUME_H

#include "../object/object.h"

/* A device that has not been timed is taken for an A1 card. */
#define CARD_WRITE_PAGE_NS 400000 /* 10 MB/s */

#define FULL 256 /* the fullness of a volume at its limit */

struct ebb_volume {
	struct ebb *mm;
	struct ebb_volume_config config;
	struct event wake;    /* of its thread */
	struct event written; /* the thread has finished a round */

	uint32_t dirty;   /* pages */
	uint32_t limit;   /* follows the device's speed and the room in RAM */
	uint32_t page_ns; /* what the device has lately taken for a page */
	uint32_t writes;  /* calls of write() under way */

	struct spinlock lock; /* for changes to this group */
	struct link files;    /* those with dirty pages, in the order of their turns */
	uint32_t file_count;
	uint64_t taken;   /* pages that the thread has ever tried to write */
	uint64_t goal;    /* until `taken` gets here, it writes however little is dirty */
	uint64_t pace_ns; /* when a throttled writer may dirty the next page */

	/* Only the thread changes these. */
	uint64_t recent_ns, recent_pages;
	uint32_t turn; /* pages written of the file whose turn it is */
	uint32_t
		refused; /* pages that have failed since a write last worked; at most those dirty */
	uint64_t retry_ns;
};

struct volumes {
	struct ebb_volume all[EBB_MAX_VOLUMES];
	uint32_t count;
};

#define for_each_volume(each, instance)                                                            \
	for (struct ebb_volume * (each) = (instance)->volumes->all;                                \
	     (each) < &(instance)->volumes->all[__atomic_load_n(&(instance)->volumes->count,       \
	                                                        __ATOMIC_ACQUIRE)];                \
	     (each)++)

/* With the file locked: it has one dirty page more, or fewer. */
void ebb_volume_count_dirty(struct ebb_object *file, int change);

/* From 0 to FULL, or beyond. Many dirty files count as well as many dirty pages. */
uint32_t ebb_volume_fullness(const struct ebb_volume *volume);

/* The dirty pages that it never goes beyond. Unlike the limit, this does not move. */
uint32_t ebb_volume_hard_limit(const struct ebb_volume *volume);

/* Works out the limit afresh, and wakes the thread if that gives it work. */
void ebb_volume_review(struct ebb_volume *volume);

/* Has about as many pages written as are dirty now. Returns the goal that this sets. */
uint64_t ebb_volume_hurry(struct ebb_volume *volume);

/* Whether all its dirty pages have been tried in vain. It is then tried only now and then. */
static inline bool volume_is_failing(const struct ebb_volume *volume)
{
	return relaxed_load(volume->refused) >= max32(relaxed_load(volume->dirty), 1);
}

#endif
