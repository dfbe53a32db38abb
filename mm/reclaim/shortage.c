#include "shortage.h"

#include "../frame/alloc.h"
#include "../object/address_space.h"
#include "../object/group.h"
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

bool ebb_frames_restock(struct ebb *mm, uint32_t wanted)
{
	struct domain *first = this_cpu(mm)->domain;
	uint32_t round;

	if (relaxed_load(this_cpu(mm)->spares.length) >= wanted || ebb_frames_stock(mm) >= wanted)
		return true;
	round = relaxed_add(mm->shortage->restocks, 1);
	if (round % REMOTE_RESTOCK_PERIOD == 0)
		first = domain_after(mm, first, round / REMOTE_RESTOCK_PERIOD);
	for (unsigned step = 0; step < mm->domain_count; step++) {
		struct domain *domain = domain_after(mm, first, step);

		while (ebb_cache_reclaim(domain, max32(domain->cluster / 4, 1)))
			if (ebb_frames_stock(mm) >= wanted)
				return true;
	}
	return ebb_frames_stock(mm) >= wanted;
}

void ebb_frames_announce(struct ebb *mm)
{
	ebb_event_signal(mm, &mm->shortage->relieved);
	if (relaxed_load(mm->groups->expects_frames))
		ebb_daemon_wake(mm->domains);
}

/* Gathers in what the cores keep, and sets all reclaim going. */
static void raise_alarm(struct ebb *mm)
{
	ebb_spares_recall(mm);
	for_each_domain(domain, mm) {
		ebb_daemon_wake(domain);
		ebb_laundry_wake(domain);
	}
}

static int wait_for_stock(struct ebb *mm, struct ebb_space *space, uint64_t since_ns)
{
	uint32_t despairs = relaxed_load(mm->oom->despairs);

	for (;;) {
		uint32_t seen = event_read(&mm->shortage->relieved);

		raise_alarm(mm);
		if (space && space_is_dead(space))
			return -EBB_EINTR;
		if (ebb_frames_restock(mm, FRAMES_TO_GO_ON))
			return 0;
		if (relaxed_load(mm->oom->despairs) != despairs)
			return -EBB_ENOMEM;
		ebb_oom_note_wait(mm, since_ns);
		if (!ebb_event_wait(mm, &mm->shortage->relieved, seen, WAIT_SLICE_NS, true))
			return -EBB_EINTR;
	}
}

int ebb_frames_wait(struct ebb *mm, struct ebb_space *space)
{
	int error;

	if (ebb_frames_restock(mm, FRAMES_TO_GO_ON))
		return 0;
	if (space)
		ebb_courtesy_note_wait(space);
	relaxed_add(mm->shortage->stalls, 1);
	relaxed_add(mm->shortage->waiters, 1);
	error = wait_for_stock(mm, space, ebb_stall_begin(mm));
	ebb_stall_end(mm);
	relaxed_sub(mm->shortage->waiters, 1);
	return error;
}
