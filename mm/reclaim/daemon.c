#include "daemon.h"

#include "../object/zero_page.h"
#include "../swap/pagein.h"
#include "direct.h"
#include "evict.h"
#include "laundry.h"
#include "limit_hooks.h"
#include "oom.h"
#include "refault.h"

/* So many looks at each page suffice to evict any that is idle. */
#define LOOKS_PER_PASS 3

void ebb_daemon_wake(struct domain *domain)
{
	ebb_event_signal(domain->mm, &daemon_of(&domain->set)->wake);
}

void ebb_daemon_request(struct domain *domain, uint32_t pages)
{
	relaxed_store(daemon_of(&domain->set)->dirty_wanted, pages);
	ebb_daemon_wake(domain);
}

static bool is_short(const struct set *set)
{
	/* No target is near half of RAM, and this runs after every allocation. */
	if (!set->number && set_length(set, QUEUE_FREE, QUEUE_FREE) > set->frames / 2)
		return false;
	return set_free(set) < set_reserve(set) / 2 || set_overdraft(set) ||
	       pacing(set->mm)->is_short(set);
}

void ebb_daemon_notice(struct set *set)
{
	bool (*wants_to_age)(struct set * set) = policy(set->mm)->wants_to_age;

	if (relaxed_load(daemon_of(set)->summoned) || (set->number && !relaxed_load(set->max)))
		return;
	if ((wants_to_age && wants_to_age(set)) || is_short(set)) {
		relaxed_store(daemon_of(set)->summoned, true);
		ebb_daemon_wake(set->domain);
	}
}

static bool is_in_need(const struct set *set)
{
	return has_waiters(set) || set_overdraft(set);
}

bool ebb_daemon_has_demand(const struct set *set)
{
	return relaxed_load(daemon_of(set)->summoned) || is_in_need(set);
}

/* Until there are groups, a set is its own only member. */
static struct set *choose_member(struct set *set, uint64_t spent)
{
	if (limit_hooks(set->mm) && set->domain->number == 0)
		return limit_hooks(set->mm)->choose(set, spent);
	return spent ? NULL : set;
}

static uint32_t surplus_of(const struct set *set, const struct set *member)
{
	return limit_hooks(set->mm) ? limit_hooks(set->mm)->surplus(set, member) : UINT32_MAX;
}

/* Asks the policy for victims among a member's pages, and evicts those that have not been used. */
static struct harvest scan(struct set *set, struct set *member, uint32_t count)
{
	const struct policy *in_use = policy(set->mm);
	struct harvest harvest = {0};
	struct victims victims;

	if (member != set)
		ebb_queues_suit_policy(member, in_use);
	victims = in_use->select(member);
	if (victims.queue == QUEUE_NONE)
		return harvest;
	harvest = ebb_evict_unused(set, member, victims, min32(count, surplus_of(set, member)));
	ebb_history_note_scan(member, victims, harvest);
	if (in_use->scanned)
		in_use->scanned(member, victims, harvest);
	return harvest;
}

/* Evicts until the set has enough frames, or will have once the laundry has done its work. */
static uint64_t balance(struct set *set, bool demand)
{
	const struct pacing *pace = pacing(set->mm);
	void (*age)(struct set * set) = policy(set->mm)->age;
	uint32_t budget = LOOKS_PER_PASS * set_in_service(set), clean = 0, wanted;
	uint32_t requested = relaxed_load(daemon_of(set)->dirty_wanted), dirty_wanted = requested;
	uint64_t delay_ns = pace->begin(set, demand || requested), asked = set_bit(set), spent = 0;
	struct set *member;

	if (delay_ns)
		return delay_ns;
	ebb_queues_suit_policy(set, policy(set->mm));
	while ((wanted = pace->wanted(set, clean) ?: min32(dirty_wanted, set_cluster(set))) &&
	       budget && (member = choose_member(set, spent))) {
		struct harvest harvest = scan(set, member, wanted);

		asked |= set_bit(member);
		spent |= harvest.examined ? 0 : set_bit(member);
		budget = excess32(budget, harvest.examined);
		clean += harvest.clean;
		dirty_wanted = excess32(dirty_wanted, harvest.dirty);
	}
	if (requested)
		relaxed_store(daemon_of(set)->dirty_wanted, 0);
	delay_ns = pace->end(set, demand, clean, !wanted);
	if (set_pending_writes(set))
		ebb_laundry_wake_for(set);
	for_each_member(each, set)
		if (age && asked & set_bit(each))
			age(each);
	return delay_ns;
}

static void refill_reserve(struct set *set)
{
	uint32_t missing;

	do
		missing = excess32(set_reserve(set), set_free(set)) + set_overdraft(set);
	while (missing && ebb_cache_reclaim(set, missing));
}

/* Nobody is killed while a clean page remains, however much the policy likes it. */
static void scan_as_last_resort(struct set *set, struct set *member)
{
	for (enum queue_id queue = QUEUE_LAUNDRY - 1; queue >= QUEUE_ACTIVE; queue--) {
		uint32_t rounds = set_length(member, queue, queue) / set_cluster(set) + 1;

		while (rounds-- && ebb_oom_is_exhausted(set)) {
			uint32_t surplus = set->number ? UINT32_MAX : surplus_of(set, member);

			ebb_evict_regardless(set, member, queue, min32(set_cluster(set), surplus));
		}
	}
}

/* Returns when to look again. */
static uint64_t handle_need(struct set *set)
{
	struct daemon *daemon = daemon_of(set);
	uint64_t now = now_ns(set->mm);

	if (daemon->last_resort_ns && now < daemon->last_resort_ns + OOM_SCAN_INTERVAL_NS)
		return daemon->last_resort_ns + OOM_SCAN_INTERVAL_NS - now;
	if (ebb_oom_is_exhausted(set)) {
		daemon->last_resort_ns = now;
		for_each_member(member, set)
			scan_as_last_resort(set, member);
	}
	ebb_oom_review(set);
	return OOM_SCAN_INTERVAL_NS;
}

uint64_t ebb_daemon_serve(struct set *set)
{
	struct ebb *mm = set->mm;
	bool demand = relaxed_swap(daemon_of(set)->summoned, false) || is_in_need(set);
	uint64_t delay_ns;

	if (demand) {
		ebb_queue_settle(mm);
		ebb_zeros_trim(set, is_in_need(set));
		if (limit_hooks(mm))
			limit_hooks(mm)->review(mm);
	}
	delay_ns = balance(set, demand);
	refill_reserve(set);
	if (is_in_need(set))
		delay_ns = min64(delay_ns, handle_need(set));
	ebb_oom_review_thrashing(set);
	return delay_ns;
}

uint64_t ebb_daemon_step(struct ebb *mm, unsigned domain)
{
	uint64_t delay_ns = EBB_FOREVER;

	ebb_pagein_finish(mm);
	for_each_part_with(daemon_step, part, mm)
		delay_ns = min64(delay_ns, part->daemon_step(&mm->domains[domain]));
	return min64(delay_ns, ebb_daemon_serve(&mm->domains[domain].set));
}
