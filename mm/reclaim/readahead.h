/* Carrying out the policy's plan for the pages round a miss. Callers hold the object's lock. */
#ifndef MM_RECLAIM_READAHEAD_H
#define MM_RECLAIM_READAHEAD_H

#include "policy.h"

void ebb_plan(const struct miss *miss, struct plan *plan);
/* Hands the pages that a stream has left behind to QUEUE_PASSED. */
void ebb_plan_pass(struct view *view, const struct plan *plan);

/* The free frames that a miss with this plan could use, with some for tables. Needs no lock. */
static inline uint32_t ebb_plan_frames(const struct plan *plan)
{
	return 1 + (plan->read.count ? plan->read.count + 2 : 0);
}

#endif
