/*
 * Ceilings: a group that pages against itself.
 *
 * It is the machine's own reclaim in small. A group's room is what it may still be charged. When
 * that runs low the page daemon evicts some of its pages, which hunt.h chooses, and a thread that
 * finds no room at all waits. A group whose pages have nowhere to go is cornered, and loses a
 * process.
 */
#ifndef MM_RECLAIM_CEILING_H
#define MM_RECLAIM_CEILING_H

#include "../object/group.h"

/* The pages that the ceilings round a space leave it; or UINT32_MAX. */
uint32_t ebb_ceiling_room(const struct ebb_space *space);

/* Cuts the readahead of a miss down to that room. `space` may be NULL. */
static inline void ebb_ceiling_trim(const struct ebb_space *space, struct plan *plan)
{
	if (space_payer(space))
		plan->read.count = min32(plan->read.count, excess32(ebb_ceiling_room(space), 1));
}

/*
 * Before a fault, a read() or a write(), with no lock: waits until there is some room. Returns 0,
 * -EBB_EINTR if the thread is cancelled or the space killed, or -EBB_ENOMEM if there is no hope.
 */
EBB_CHECKED int ebb_ceiling_wait(struct ebb_space *space);

/* Follows a charge, or a change of limits: wakes the page daemon if room has run low. */
void ebb_ceiling_notice(struct ebb *mm, struct group *innermost);

/* Whether no group is above its ceiling. If one is, it wakes the page daemon. Needs no lock. */
bool ebb_ceilings_hold(struct ebb *mm);

/* The page daemon's work. Returns the nanoseconds until it wants to run again. */
uint64_t ebb_ceilings_enforce(struct ebb *mm);

#endif
