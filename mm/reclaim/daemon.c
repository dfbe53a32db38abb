#include "daemon.h"

#include "../object/zero_page.h"
#include "../support/part.h"
#include "../swap/pagein.h"
#include "ceiling.h"
#include "evict.h"
#include "floor.h"
#include "oom.h"
#include "policy.h"
#include "shortage.h"

void ebb_daemon_wake(struct domain *domain)
{
	ebb_event_signal(domain->mm, &daemon_of(domain)->wake);
}

void ebb_daemon_notice(struct domain *domain)
{
	if (relaxed_load(daemon_of(domain)->summoned))
		return;
	if (queue_length(domain, QUEUE_FREE) < domain->reserve / 2 ||
	    policy(domain->mm)->is_short(domain)) {
		relaxed_store(daemon_of(domain)->summoned, true);
		ebb_daemon_wake(domain);
	}
}

static void refill_reserve(struct domain *domain)
{
	uint32_t missing;

	do
		missing = excess32(domain->reserve, queue_length(domain, QUEUE_FREE));
	while (missing && ebb_cache_reclaim(domain, missing));
}

static void review_floors(struct ebb *mm, bool thorough)
{
	if (!ebb_floors_exist(mm))
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	ebb_floors_review(mm, thorough);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

/* Nobody is killed while a clean page remains, however much the policy likes it. */
static void scan_as_last_resort(struct domain *domain)
{
	for (enum queue_id queue = QUEUE_PASSED; queue >= QUEUE_ACTIVE; queue--) {
		uint32_t rounds = queue_length(domain, queue) / domain->cluster + 1;

		while (rounds-- && ebb_oom_is_exhausted(domain) &&
		       ebb_evict_regardless(domain, queue))
			continue;
	}
}

/* Runs while threads wait for a frame. Returns when to look again. */
static uint64_t handle_waiters(struct domain *domain)
{
	struct daemon *daemon = daemon_of(domain);
	uint64_t now = now_ns(domain->mm);

	if (daemon->last_resort_ns && now < daemon->last_resort_ns + OOM_SCAN_INTERVAL_NS)
		return daemon->last_resort_ns + OOM_SCAN_INTERVAL_NS - now;
	if (ebb_oom_is_exhausted(domain)) {
		daemon->last_resort_ns = now;
		review_floors(domain->mm, true);
		scan_as_last_resort(domain);
	}
	ebb_oom_review(domain);
	return OOM_SCAN_INTERVAL_NS;
}

static uint64_t step(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	bool summoned = relaxed_swap(daemon_of(domain)->summoned, false);
	uint64_t delay_ns = EBB_FOREVER;

	ebb_pagein_finish(mm);
	if (domain->number == 0)
		delay_ns = ebb_ceilings_enforce(mm);
	for_each_part_with(daemon_step, part, mm)
		delay_ns = min64(delay_ns, part->daemon_step(domain));
	if (summoned || has_waiters(mm)) {
		ebb_queue_settle(mm);
		ebb_zeros_trim(mm, has_waiters(mm));
		review_floors(mm, false);
	}
	delay_ns = min64(delay_ns, policy(mm)->balance(domain, summoned || has_waiters(mm)));
	refill_reserve(domain);
	if (has_waiters(mm))
		delay_ns = min64(delay_ns, handle_waiters(domain));
	ebb_oom_review_squeeze(mm);
	return delay_ns;
}

uint64_t ebb_daemon_step(struct ebb *mm, unsigned domain)
{
	return step(&mm->domains[domain]);
}
