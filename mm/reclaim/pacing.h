/*
 * Pacing: when the page daemon evicts, how much, and when the laundry writes.
 *
 * The usual way keeps a few clusters of frames available or on their way, so that a fault seldom
 * waits and a write is always full. It evicts on demand only, and never by the time of day.
 */
#ifndef MM_RECLAIM_PACING_H
#define MM_RECLAIM_PACING_H

#include "../frame/domain.h"

struct targets {
	uint32_t available, inactive;
	uint32_t cluster; /* pages in a write */
};

struct pacing {
	struct targets (*targets)(const struct set *set);
	/* After each allocation, so quickly: whether the page daemon has work. */
	bool (*is_short)(const struct set *set);
	/* Why the laundry should write a cluster for this set now, or EBB_LAUNDRY_NEVER. */
	enum ebb_laundry_reason (*launder)(struct set *set);

	/*
	 * A pass of the page daemon. `demand` tells whether anybody has been short since the last.
	 * begin() returns 0 to go on, or else the nanoseconds until the next pass, as end() does.
	 */
	uint64_t (*begin)(struct set *set, bool demand);
	/* How many pages to examine next, with so many clean ones found; 0 when it is enough. */
	uint32_t (*wanted)(struct set *set, uint32_t clean);
	uint64_t (*end)(struct set *set, bool demand, uint32_t clean, bool found_enough);
};

/* What the usual pacing keeps for each set. */
struct pace {
	uint32_t margin; /* by which stalls have raised the target */
	uint32_t stalls; /* as last seen */
	uint64_t begun_ns, resume_ns;
};

extern const struct pacing ebb_usual_pacing;

#endif
