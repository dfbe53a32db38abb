#include "direct.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../support/counters.h"
#include "daemon.h"
#include "evict.h"
#include "fair_share.h"
#include "laundry.h"
#include "oom.h"

/* A waiter looks up this often, to see whether it has been killed or has starved. */
#define WAIT_SLICE_NS (50 * MILLISECOND_NS)

/*
 * When every domain is short, one reclaim_for in this many goes round them all. Otherwise a domain
 * without busy cores would keep its idle pages for ever.
 */
#define REMOTE_RECLAIM_PERIOD 4

static bool reclaim_some(struct set *set, uint32_t cluster)
{
	bool is_stalled = ebb_stall_begin_if_felt(set->mm);
	bool has_freed = ebb_cache_reclaim(set, max32(cluster / 4, 1));

	if (is_stalled)
		ebb_stall_end(set->mm);
	return has_freed;
}

static bool reclaim_for_machine(struct ebb *mm, uint32_t wanted)
{
	struct domain *first = this_cpu(mm)->domain;
	uint32_t round;

	if (relaxed_load(this_cpu(mm)->spares.length) >= wanted ||
	    ebb_frames_free_count(mm) >= wanted)
		return true;
	round = relaxed_add(mm->waiting->direct_reclaims, 1);
	if (round % REMOTE_RECLAIM_PERIOD == 0)
		first = domain_after(mm, first, round / REMOTE_RECLAIM_PERIOD);
	for (unsigned step = 0; step < mm->domain_count; step++) {
		struct domain *domain = domain_after(mm, first, step);

		while (reclaim_some(&domain->set, domain->cluster))
			if (ebb_frames_free_count(mm) >= wanted)
				return true;
	}
	return ebb_frames_free_count(mm) >= wanted;
}

static bool reclaim_for(struct set *set, uint32_t wanted)
{
	if (!set->number)
		return reclaim_for_machine(set->mm, wanted);
	while (ebb_group_room(set) < (int32_t)wanted)
		if (!reclaim_some(set, set_cluster(set)))
			return false;
	return true;
}

uint32_t ebb_ceiling_room(const struct ebb_space *space)
{
	uint32_t room = UINT32_MAX;

	for_each_enclosing(group, space_group(space))
		if (relaxed_load(group->max))
			room = min32(room, set_free(group));
	return room;
}

bool ebb_direct_reclaim(struct ebb *mm, struct ebb_space *space, uint32_t wanted)
{
	bool has_room = true;

	for_each_enclosing(group, space_group(space))
		has_room &= reclaim_for(group, wanted);
	return reclaim_for_machine(mm, wanted) && has_room;
}

void ebb_frames_announce(struct ebb *mm)
{
	ebb_event_signal(mm, &mm->waiting->relieved);
}

/* Gathers in what the cores keep, and sets all reclaim going. */
static void raise_alarm(struct set *set)
{
	if (!set->number)
		ebb_spares_recall(set->mm);
	for_each_domain(domain, set->mm) {
		ebb_daemon_wake(domain);
		ebb_laundry_wake(domain);
	}
}

static int sleep_for_frames(struct set *set, struct ebb_space *space, uint64_t since_ns)
{
	struct ebb *mm = set->mm;
	uint32_t failures = relaxed_load(oom_of(set)->failures);

	for (;;) {
		uint32_t seen = event_read(&mm->waiting->relieved);

		raise_alarm(set);
		if (space && space_is_dead(space))
			return -EBB_EINTR;
		if (reclaim_for(set, FRAMES_TO_GO_ON))
			return 0;
		if (relaxed_load(oom_of(set)->failures) != failures)
			return -EBB_ENOMEM;
		ebb_oom_note_wait(set, since_ns);
		if (!ebb_event_wait(mm, &mm->waiting->relieved, seen, WAIT_SLICE_NS, true))
			return -EBB_EINTR;
	}
}

static int wait_for_frames(struct set *set, struct ebb_space *space)
{
	struct waiting *waiting = waiting_of(set);
	int error;

	if (reclaim_for(set, FRAMES_TO_GO_ON))
		return 0;
	if (space && !set->number)
		ebb_fair_share_note_wait(space);
	relaxed_add(waiting->stalls, 1);
	if (relaxed_add(waiting->waiters, 1) == 1)
		relaxed_store(oom_of(set)->starved, false); /* whoever said so has gone */
	error = sleep_for_frames(set, space, ebb_stall_begin(set->mm));
	ebb_stall_end(set->mm);
	relaxed_sub(waiting->waiters, 1);
	return error;
}

int ebb_ceiling_wait(struct ebb_space *space)
{
	int error = 0;

	if (!space_payer(space))
		return 0;
	ebb_space_settle(space);
	for_each_enclosing(group, space_group(space))
		if (!error && !reclaim_for(group, 1))
			error = wait_for_frames(group, space);
	return error;
}

int ebb_frames_wait(struct ebb *mm, struct ebb_space *space)
{
	return wait_for_frames(machine_set(mm), space);
}
