/*
 * The hunt for victims among one group's pages.
 *
 * The queues hold everybody's pages, and are not even in order while the machine has memory to
 * spare. So a group has a clock of its own: a hand that goes round the frames that it pays for.
 * Victims come from three places, the cheapest first:
 *
 *   QUEUE_READ_ONCE  file pages that a stream has read for the first time, and left behind
 *   QUEUE_PASSED     pages that a loop has just used, and so will want last
 *   the hand         a page that has been idle since its last visit, or for longer if it was used
 *                    often. Its idle neighbours go with it, to be neighbours on the device too
 *
 * Victims take the usual way through the laundry, but do not linger in the cache: the hunt keeps a
 * list of them, and frees each as soon as it is clean.
 *
 * Callers hold the lock of the list of spaces, and no object's.
 */
#ifndef MM_RECLAIM_HUNT_H
#define MM_RECLAIM_HUNT_H

#include "../object/group.h"

#define MOST_LEAVING (5 * EBB_MAX_CLUSTER)

struct hunt {
	struct ebb *mm;
	struct group *group;
	frame_number_t hand;
	uint32_t count;
	frame_number_t leaving[MOST_LEAVING];
	bool has_freed_anonymous; /* since the last ebb_hunt_could_free() */

	/* For ceiling.c. */
	uint64_t resume_ns;   /* after a hunt that fell short */
	uint64_t reviewed_ns; /* when it was last asked whether the group is cornered */
	uint32_t fruitless;   /* how often in a row it was */
	bool was_needed;      /* the group has been short of room since then */
};

/* Evicts about `wanted` pages. Returns false if it found too few that have somewhere to go. */
bool ebb_hunt_evict(struct hunt *hunt, uint32_t wanted);

/* Frees the victims that are clean, hurries the others along, and forgets those that are stuck. */
void ebb_hunt_collect(struct hunt *hunt);

/* Whether so many of the group's pages could leave RAM, given time. */
bool ebb_hunt_could_free(struct hunt *hunt, uint32_t pages);

/* With its object locked: a stream has gone by a page that the policy leaves where it is. */
place_t ebb_hunt_note_passed(struct page *page);

#endif
