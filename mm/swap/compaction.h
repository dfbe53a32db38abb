/*
 * A part: keeping writes large on an aged area, like the cleaner of a log-structured file system.
 *
 * Random faults free single slots, so on a nearly full area no choice of where to write finds long
 * holes: they have to be made. Compaction picks the extents with the fewest pages left, reads
 * each in one request, and puts its pages in the laundry, to go out again with the next victims.
 * Nothing is overwritten while a record names it. Writing never waits for compaction, which uses
 * only frames that can be spared.
 */
#ifndef MM_SWAP_COMPACTION_H
#define MM_SWAP_COMPACTION_H

#include "reverse_scan.h"

#define FREE_EXTENTS 8 /* enough for a burst of writes */

struct extent {
	swap_slot_t first;
	unsigned load; /* slots that are taken */
};

/* A domain has one for each area. It belongs to the domain's laundry. */
struct compactor {
	struct reverse_scan scan; /* of the emptiest extents; it holds the area */
	uint32_t pause;           /* pages to be written before the next may be taken */
	uint64_t expires_ns;

	struct extent extent; /* the one that is being made */
	uint32_t end;         /* of its owners in the scan */
};

/* An area's. The swap lock guards it. */
struct free_extents {
	uint32_t starts[FREE_EXTENTS]; /* empty yet or not; 0 for none */
	uint32_t debt;                 /* slots by which recent runs have been too short */
};

struct compaction {
	struct free_extents extents[EBB_MAX_AREAS];
	struct compactor compactors[EBB_MAX_DOMAINS][EBB_MAX_AREAS];
};

#endif
