/*
 * Thrashing: memory that cannot be paged out leaves too little room for the programs' code. Every
 * fault gets its frame, by evicting code that is needed a moment later, so no scan is fruitless and
 * nobody starves. Yet a leak now advances at the pace of the disk, and may take hours to run out.
 *
 * Slow is not the same as stuck, so all of these must hold, for several periods in a row:
 *
 *  - programs spend most of the time waiting for code. Waiting for data does not count;
 *  - swap is full or absent, and files are left with under a third of the set's frames;
 *  - what cannot be paged out is still growing, or has left next to nothing.
 *
 * And in that time the room that is left must have been filled twice over with evicted pages.
 */
#ifndef MM_RECLAIM_THRASH_H
#define MM_RECLAIM_THRASH_H

#include "../frame/domain.h"

/* For each set's home. Under the lock of the list of spaces, but the first two are read without it.
 */
struct thrash {
	uint64_t waited_ns; /* for code, in this period, by all threads together */
	uint64_t period_start_ns;
	uint64_t most_held; /* pages that cannot be paged out, since the waiting began */
	unsigned periods;   /* of thrashing, in a row */
	uint64_t since_ns;  /* when the first of them began */
	uint64_t refaults;  /* the counter, then */
};

/* From a fault in an executable region, that has waited for a read since `since_ns`. */
void ebb_thrash_note_wait(struct ebb_space *space, uint64_t since_ns);

bool ebb_thrash_period_is_over(const struct set *home);
/* Ends a period, if it is over. Returns 0, or for how long thrashing that calls for a kill has
 * lasted. */
uint64_t ebb_thrash_review(struct set *home);

#endif
