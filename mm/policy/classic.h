/* The state of the classic policy. */
#ifndef MM_POLICY_CLASSIC_H
#define MM_POLICY_CLASSIC_H

#include "../reclaim/policy.h"

struct classic_domain {
	/* Thresholds for the available frames, and the wanted length of the inactive queue. */
	uint32_t minimum, wakeup, target, inactive_target;

	/* The page daemon's. */
	int32_t error, integral; /* of its controller */
	uint32_t output;         /* what that has asked for in this interval */
	uint64_t interval_ns;    /* when the interval began */
	uint64_t sweep_ns;       /* when the active queue may next be swept */

	/* From the daemon to the laundry. */
	bool shortfall;
	bool scanned;
	uint32_t freed; /* clean pages since the last background run */

	/* The laundry's. */
	uint32_t background_end; /* the value of `washed` that ends the background run */
	uint64_t background_ns;  /* when the next may start */
};

extern const struct policy ebb_classic_policy;

#endif
