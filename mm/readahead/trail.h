/*
 * Trails: what the pages themselves show of the way that a program came to a miss. They were
 * brought in and used a moment ago, as their stamps or shadow entries tell. That takes no table, so
 * any number of runs can show at once. Linux's context readahead has the same idea.
 *
 * The object is locked.
 */
#ifndef MM_READAHEAD_TRAIL_H
#define MM_READAHEAD_TRAIL_H

#include "../object/plan.h"

/* The pages in the run that leads to a miss by `step`; 0 if they are so few as to be chance. */
uint32_t ebb_trail_length(const struct miss *miss, int32_t step);

/*
 * Whether the program is picking its way through the pages, by short and uneven steps: 1 upwards,
 * -1 downwards, or 0. Pages that a stream by `known_step` accounts for are no sign of that.
 */
int32_t ebb_trail_drift(const struct miss *miss, int32_t known_step);

#endif
