/* The state of the adaptive policy. Its numbers are hints, so racing updates may lose one. */
#ifndef MM_POLICY_ADAPTIVE_H
#define MM_POLICY_ADAPTIVE_H

#include "../base.h"

/* What a page was when it was evicted. */
enum standing {
	STANDING_UNKNOWN,
	STANDING_PROBATION, /* seen in use once */
	STANDING_PROVEN,    /* seen in use again */
	STANDING_PASSED,    /* left behind by a stream */
	STANDING_COUNT,
};

struct adaptive {
	/* How long streams take to come round again, by the eviction clock. */
	uint32_t lap;
	/* How far a stream must run before its pages are dropped behind it. */
	uint32_t patience;
	/* How much older than its age a page on probation counts, in sixteenths. */
	uint32_t severity;
	/* Recent evictions, and how many of them came back soon. */
	uint32_t evicted[STANDING_COUNT], regretted[STANDING_COUNT];
	/* The recent share of readahead that was never used, out of WASTE_ALL. */
	uint32_t waste;
};

#define WASTE_ALL 65536

struct adaptive_domain {
	uint32_t target, least_target, most_target; /* for the available frames */
	uint32_t stalls;                            /* as last seen */
	uint32_t hand;                              /* the next frame to age */
	uint32_t debt;                              /* frames that are due to be aged */
	uint64_t resume_ns;
};

#endif
