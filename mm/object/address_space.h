/* An address space, and what the calls on it share. */
#ifndef MM_OBJECT_ADDRESS_SPACE_H
#define MM_OBJECT_ADDRESS_SPACE_H

#include "region.h"

struct ebb_space {
	struct link link; /* on the instance's list */
	struct ebb *mm;
	void *pmap, *owner;
	struct ebb_layout layout;

	/* Faults take it for reading, and drop it before they wait. */
	struct rwlock lock;
	struct link regions;
	struct region *tree;
	unsigned region_count;
	uint32_t random;
	ebb_vaddr_t first_gap; /* there is none between the layout's search_start and this */

	/* In pages. `resident` and `swapped` cover private memory. */
	size_t mapped, locked, resident, swapped;
	size_t table_bytes;
	uint64_t faults, major_faults;

	bool exempt;
	bool dead; /* killed, or being destroyed; set under the lock of the list */
	uint64_t died_ns;
};

static inline bool space_is_dead(const struct ebb_space *space)
{
	return relaxed_load(space->dead);
}

/* A region with its object can wire a third of a frame, so a small RAM lowers the limit. */
static inline bool space_is_full(const struct ebb_space *space)
{
	return space->region_count >=
	       min32(tunable(space->mm, TUNE_MAX_REGIONS), space->mm->frames);
}

/* Rounds a range up to pages and finds its end. Fails if it is unaligned or wraps. */
EBB_CHECKED int ebb_range_end(ebb_vaddr_t start, size_t length, ebb_vaddr_t *end);

/* For the rest, the caller holds the space's lock: for writing, if they change anything. */

bool ebb_range_is_mapped(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
bool ebb_range_is_vacant(const struct ebb_space *space, ebb_vaddr_t start, size_t length);
/* Splits regions so that each lies inside the range or outside. */
EBB_CHECKED int ebb_range_isolate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
/* Destroys the regions of an isolated range. */
void ebb_range_clear(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
/* Finds `length` vacant bytes, at `*vaddr` if possible. */
EBB_CHECKED int ebb_range_find(struct ebb_space *space, size_t length, ebb_vaddr_t *vaddr);

/* Whether `pages` more may be locked; and faulting them in, without the space's lock. */
bool ebb_may_lock(const struct ebb_space *space, size_t pages);
EBB_CHECKED int ebb_range_populate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);

/* Promises pages of RAM or swap, which vm.overcommit=0 refuses if they could not all be had. */
EBB_CHECKED int ebb_commit(struct ebb *mm, size_t pages);
void ebb_uncommit(struct ebb *mm, size_t pages);
/* Whether the promises could be kept with `slots` fewer slots of swap. */
bool ebb_commitments_hold(struct ebb *mm, uint32_t slots);
/* Commits a region that is private, if it has not been. */
EBB_CHECKED int ebb_region_commit(struct region *region);

#endif
