/*
 * Keeping writes large on an aged area.
 *
 * Random faults free single slots, so on a nearly full area no choice of where to write finds long
 * holes: they have to be made. The cleaner picks the stretches with the fewest pages left, reads
 * each in one request, and puts its pages in the laundry, to go out again with the next victims.
 * Nothing is overwritten while a record names it. Writing never waits for the cleaner, which uses
 * only frames that can be spared.
 */
#ifndef MM_SWAP_CLEANER_H
#define MM_SWAP_CLEANER_H

#include "census.h"
#include "holes.h"

/* A domain has one for each area. Only its laundry calls what follows. */
struct cleaner {
	struct census census; /* of the emptiest stretches; while there is one, the area is held */
	uint32_t pause;       /* pages to be written before the next may be taken */
	uint64_t expires_ns;

	struct clearing clearing; /* the one that is being made */
	uint32_t end;             /* of its owners in the census */
};

/* Follows a write of `written` pages: makes clearings, if the area wants any. */
void ebb_cleaner_work(struct domain *domain, unsigned area, unsigned written);
/* Gives back the memory of a census that is no longer used. Returns when to call again. */
uint64_t ebb_cleaner_rest(struct domain *domain);

#endif
