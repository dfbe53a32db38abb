/*
 * A part: keeping writes large on an aged area, like the cleaner of a log-structured file system.
 *
 * Random faults free single slots, so on a nearly full area no choice of where to write finds long
 * holes: they have to be made. The cleaner picks the stretches with the fewest pages left, reads
 * each in one request, and puts its pages in the laundry, to go out again with the next victims.
 * Nothing is overwritten while a record names it. Writing never waits for the cleaner, which uses
 * only frames that can be spared.
 */
#ifndef MM_SWAP_COMPACTION_H
#define MM_SWAP_COMPACTION_H

#include "census.h"

#define CLEARINGS 8 /* enough for a burst of writes */

struct clearing {
	swap_slot_t first;
	unsigned load; /* slots that are taken */
};

/* A domain has one for each area. It belongs to the domain's laundry. */
struct cleaner {
	struct census census; /* of the emptiest stretches; while there is one, the area is held */
	uint32_t pause;       /* pages to be written before the next may be taken */
	uint64_t expires_ns;

	struct clearing clearing; /* the one that is being made */
	uint32_t end;             /* of its owners in the census */
};

/* An area's. The swap lock guards it. */
struct clearings {
	uint32_t starts[CLEARINGS]; /* empty yet or not; 0 for none */
	uint32_t debt;              /* slots by which recent runs have been too short */
};

struct compaction {
	struct clearings clearings[EBB_MAX_AREAS];
	struct cleaner cleaners[EBB_MAX_DOMAINS][EBB_MAX_AREAS];
};

#endif
