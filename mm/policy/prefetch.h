/* The adaptive policy's readahead. */
#ifndef MM_POLICY_PREFETCH_H
#define MM_POLICY_PREFETCH_H

#include "../reclaim/policy.h"

/* The policy's plan(). */
void ebb_prefetch_plan(const struct miss *miss, struct plan *plan);

#endif
