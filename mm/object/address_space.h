/* An address space's state. The calls that change it are in space/. */
#ifndef MM_OBJECT_ADDRESS_SPACE_H
#define MM_OBJECT_ADDRESS_SPACE_H

#include "region.h"

/* What a space holds, in pages. */
struct footprint {
	size_t resident, swapped; /* anonymous */
	size_t metadata;          /* regions, records and page tables: a sparse user's main cost */
};

static inline size_t footprint_total(struct footprint footprint)
{
	return footprint.resident + footprint.swapped + footprint.metadata;
}

/* Adds up to `most` pages of shared memory. */
static inline void footprint_add_view(struct footprint *footprint, const struct view *view,
                                      size_t most)
{
	size_t resident = (size_t)min64(relaxed_load(view->resident), most);

	footprint->resident += resident;
	footprint->swapped += (size_t)min64(relaxed_load(view->swapped), most - resident);
	footprint->metadata += (size_t)min64(relaxed_load(view->table.bytes) / EBB_PAGE_SIZE, most);
}

struct ebb_space {
	struct link link; /* on the instance's list */
	struct ebb *mm;
	void *pmap, *owner;
	struct ebb_layout layout;

	/* Faults take it for reading, and drop it before they wait. */
	struct rwlock lock;
	struct link regions;
	struct tree tree;
	unsigned region_count;
	/* Changing a page splits off two regions, and changing it back joins them again. */
	struct region *spare_regions[2];
	unsigned spare_count;
	uint8_t future_locking; /* the enum locking of new regions */

	struct tree zero_chunks; /* zero_page.h's */

	/* In pages. `resident` and `swapped` cover private memory. */
	size_t mapped, locked, resident, swapped;
	size_t mapped_shared;              /* translations to pages of files and of shared memory */
	size_t peak_mapped, peak_resident; /* each is brought up to date before its level falls */
	size_t most_locked;                /* see ebb_space_limit_locking() */
	size_t table_bytes;
	uint64_t faults, major_faults;
	uint64_t brought_in, unpacked; /* as in struct ebb_space_info */

	int oom_bias; /* see <ebb/oom.h> */
	bool dead;    /* killed, or being destroyed; set under the lock of the list */
	uint64_t died_ns;

	/* For account.h. */
	size_t host_bytes;    /* see ebb_space_charge() */
	size_t charged_bytes; /* of wired memory */
	uint8_t group;        /* its number */

	/* For limit/floor.h. */
	bool is_under_floor; /* one covers all that it has */
	size_t common_pages; /* of files and shared memory, when they could last be counted */

	/* For reclaim/fair_share.h: the frames that it has lately taken, and when it last did. */
	uint32_t recent_frames, recent_period;

	/* For inspect_hooks.h. */
	uint32_t trace; /* the id of the one that it is in, or 0 */
	bool is_watched;
	struct mutex watch_lock;
	struct tree watch;

	/* For reclaim/oom_victim.h, under the lock of the list. */
	struct footprint charge;
	const struct view *charged_for; /* the shared memory last added to it; only compared */
	bool reaped;
};

/* These leave out shared memory, and so need no lock. */
size_t ebb_space_wired_bytes(const struct ebb_space *space);
struct footprint ebb_space_private_footprint(const struct ebb_space *space);

/* 0 if the pmap does not count them. */
size_t ebb_space_table_frames(const struct ebb_space *space);

static inline void note_peak(size_t *peak, size_t level)
{
	if (level > relaxed_load(*peak))
		relaxed_store(*peak, level);
}

static inline size_t space_rss(const struct ebb_space *space)
{
	return relaxed_load(space->resident) + relaxed_load(space->mapped_shared);
}

static inline void space_unmapped_shared(struct ebb_space *space, size_t pages)
{
	note_peak(&space->peak_resident, space_rss(space));
	relaxed_sub(space->mapped_shared, pages);
}

static inline bool space_is_dead(const struct ebb_space *space)
{
	return relaxed_load(space->dead);
}

/* What all spaces share. */
struct spaces {
	struct mutex lock;
	struct link all;
	struct ebb_charge *charges; /* those that are not of nothing */
	size_t committed, locked;   /* pages */
	uint32_t searches;          /* for a process to kill */
};

void ebb_spaces_init(struct ebb *mm);

/* Takes back a promise of swap/commit.h. */
static inline void ebb_uncommit(struct ebb *mm, size_t pages)
{
	relaxed_sub(mm->spaces->committed, pages);
}

#endif
