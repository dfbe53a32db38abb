/* The state of the adaptive policy. */
#ifndef MM_POLICY_ADAPTIVE_H
#define MM_POLICY_ADAPTIVE_H

#include "../reclaim/policy.h"
#include "ageing.h"

struct adaptive_domain {
	uint32_t target, least_target, most_target; /* for the available frames */
	uint32_t stalls;                            /* as last seen */
	uint64_t resume_ns;                         /* after a scan that fell short */
	struct ageing ageing;
};

extern const struct policy ebb_adaptive_policy;

#endif
