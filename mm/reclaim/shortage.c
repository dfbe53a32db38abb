#include "shortage.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../support/counters.h"
#include "courtesy.h"
#include "daemon.h"
#include "evict.h"
#include "laundry.h"
#include "oom.h"

/* A waiter looks up this often, to see whether it has been killed or has starved. */
#define WAIT_SLICE_NS (50 * MILLISECOND_NS)

/*
 * When every domain is short, one restock in this many goes round them all. Otherwise a domain
 * without busy cores would keep its idle pages for ever.
 */
#define REMOTE_RESTOCK_PERIOD 4

/*
 * A waiter goes on when there are this many, since its slabs, and the frame into which a
 * packed page may be read, come out of the same stock as its page. With fewer it could fail, free
 * them, and try again for ever.
 */
#define FRAMES_TO_GO_ON 4

static bool restock_machine(struct ebb *mm, uint32_t wanted)
{
	struct domain *first = this_cpu(mm)->domain;
	uint32_t round;

	if (relaxed_load(this_cpu(mm)->spares.length) >= wanted || ebb_frames_stock(mm) >= wanted)
		return true;
	round = relaxed_add(mm->shortages->restocks, 1);
	if (round % REMOTE_RESTOCK_PERIOD == 0)
		first = domain_after(mm, first, round / REMOTE_RESTOCK_PERIOD);
	for (unsigned step = 0; step < mm->domain_count; step++) {
		struct domain *domain = domain_after(mm, first, step);

		while (ebb_cache_reclaim(&domain->set, max32(domain->cluster / 4, 1)))
			if (ebb_frames_stock(mm) >= wanted)
				return true;
	}
	return ebb_frames_stock(mm) >= wanted;
}

static bool restock(struct set *set, uint32_t wanted)
{
	if (!set->number)
		return restock_machine(set->mm, wanted);
	while (ebb_group_room(set) < (int32_t)wanted)
		if (!ebb_cache_reclaim(set, max32(set_cluster(set) / 4, 1)))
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

bool ebb_frames_restock(struct ebb *mm, struct ebb_space *space, uint32_t wanted)
{
	bool has_room = true;

	for_each_enclosing(group, space_group(space))
		has_room &= restock(group, wanted);
	return restock_machine(mm, wanted) && has_room;
}

void ebb_frames_announce(struct ebb *mm)
{
	ebb_event_signal(mm, &mm->shortages->relieved);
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
	uint32_t despairs = relaxed_load(oom_of(set)->despairs);

	for (;;) {
		uint32_t seen = event_read(&mm->shortages->relieved);

		raise_alarm(set);
		if (space && space_is_dead(space))
			return -EBB_EINTR;
		if (restock(set, FRAMES_TO_GO_ON))
			return 0;
		if (relaxed_load(oom_of(set)->despairs) != despairs)
			return -EBB_ENOMEM;
		ebb_oom_note_wait(set, since_ns);
		if (!ebb_event_wait(mm, &mm->shortages->relieved, seen, WAIT_SLICE_NS, true))
			return -EBB_EINTR;
	}
}

static int wait_for_frames(struct set *set, struct ebb_space *space)
{
	struct shortage *shortage = shortage_of(set);
	int error;

	if (restock(set, FRAMES_TO_GO_ON))
		return 0;
	if (space && !set->number)
		ebb_courtesy_note_wait(space);
	relaxed_add(shortage->stalls, 1);
	if (relaxed_add(shortage->waiters, 1) == 1)
		relaxed_store(oom_of(set)->starved, false); /* whoever said so has gone */
	error = sleep_for_frames(set, space, ebb_stall_begin(set->mm));
	ebb_stall_end(set->mm);
	relaxed_sub(shortage->waiters, 1);
	return error;
}

int ebb_ceiling_wait(struct ebb_space *space)
{
	int error = 0;

	if (!space_payer(space))
		return 0;
	ebb_space_settle(space);
	for_each_enclosing(group, space_group(space))
		if (!error && !restock(group, 1))
			error = wait_for_frames(group, space);
	return error;
}

int ebb_frames_wait(struct ebb *mm, struct ebb_space *space)
{
	return wait_for_frames(machine_set(mm), space);
}
