/*
 * The page daemon: a thread for each domain that keeps frames available, never waiting for I/O. The
 * first domain's does the same for each group that has a ceiling.
 */
#ifndef MM_RECLAIM_DAEMON_H
#define MM_RECLAIM_DAEMON_H

#include "../frame/domain.h"

/* For each set; but only a domain's has a thread to wake, and counts what it has scanned. */
struct daemon {
	struct event wake;
	bool summoned;         /* an allocation has found the set short since the last pass */
	uint32_t dirty_wanted; /* see ebb_daemon_request() */
	uint64_t scanned;
	uint64_t last_resort_ns;
};

static inline struct daemon *daemon_of(const struct set *set)
{
	return &set->mm->daemons[set->index];
}

static inline void count_scanned(const struct set *set, unsigned pages)
{
	relaxed_add(daemon_of(&set->domain->set)->scanned, pages);
}

void ebb_daemon_wake(struct domain *domain);
/* Has its next pass send that many dirty pages to the laundry, however many frames are free. */
void ebb_daemon_request(struct domain *domain, uint32_t pages);
/* Follows an allocation or a charge: wakes the daemon if the set needs it. */
void ebb_daemon_notice(struct set *set);

/* Whether anybody has been short of the set's frames since its last pass. */
bool ebb_daemon_has_demand(const struct set *set);
/* One pass over a set. Returns the nanoseconds until it wants another. */
uint64_t ebb_daemon_serve(struct set *set);

#endif
