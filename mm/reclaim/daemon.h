/* The page daemon: a thread that keeps frames available in its domain, never waiting for I/O. */
#ifndef MM_RECLAIM_DAEMON_H
#define MM_RECLAIM_DAEMON_H

#include "../frame/domain.h"

struct daemon {
	struct event wake;
	bool summoned; /* an allocation has found the domain short since the last pass */
	uint64_t scanned;
	uint64_t last_resort_ns;
};

static inline struct daemon *daemon_of(const struct domain *domain)
{
	return &domain->mm->daemons[domain->number];
}

void ebb_daemon_wake(struct domain *domain);
/* Follows an allocation: wakes the daemon if the policy finds the domain short. */
void ebb_daemon_notice(struct domain *domain);

#endif
