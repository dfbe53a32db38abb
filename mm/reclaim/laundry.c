#include "laundry.h"

#include "../support/part.h"
#include "../swap/area.h"
#include "../swap/pageout.h"
#include "direct.h"
#include "policy.h"
#include "triage.h"

void ebb_laundry_wake(struct domain *domain)
{
	ebb_event_signal(domain->mm, &laundry_of(domain)->wake);
}

void ebb_laundry_request(struct domain *domain, uint32_t pages, enum ebb_laundry_reason reason)
{
	relaxed_store(laundry_of(domain)->request_reason, reason);
	__atomic_add_fetch(&laundry_of(domain)->requested, pages, __ATOMIC_RELEASE);
	ebb_laundry_wake(domain);
}

void ebb_laundry_wake_for(const struct set *set)
{
	for_each_domain(domain, set->mm)
		if (set->number || domain == set->domain)
			ebb_laundry_wake(domain);
}

/* A group's pages may be in any domain, and fare no better than the rest there. */
static uint32_t share_of(const struct set *set, enum queue_id first, enum queue_id last,
                         uint32_t (*of_domain)(const struct domain *domain))
{
	uint32_t pages = 0;

	if (!set->number)
		return of_domain(set->domain);
	for_each_domain(domain, set->mm)
		pages += of_domain(domain);
	return min32(pages, ebb_set_total(set, first, last));
}

uint32_t ebb_laundry_writing(const struct set *set)
{
	return share_of(set, QUEUE_WRITING, QUEUE_WRITING, ebb_pageout_writing);
}

static uint32_t expected_without_volumes(const struct set *set)
{
	uint32_t to_swap = min32(ebb_set_total(set, QUEUE_LAUNDRY, QUEUE_UNSWAPPABLE),
	                         relaxed_load(set->mm->swap->writable));
	uint32_t to_pool =
		policy(set->mm)->writes_everything
			? 0
			: share_of(set, QUEUE_LAUNDRY, QUEUE_LAUNDRY, ebb_triage_expected);

	return ebb_laundry_writing(set) + max32(to_swap, to_pool);
}

static bool volumes_are_promising(const struct set *set)
{
	return ebb_set_total(set, QUEUE_WRITE_BACK, QUEUE_WRITE_BACK) &&
	       file_hooks(set->mm)->will_write(set->mm);
}

uint32_t ebb_laundry_expected(const struct set *set)
{
	return expected_without_volumes(set) + volumes_are_promising(set);
}

static bool needs_volumes(const struct domain *domain)
{
	for_each_member(set, &domain->set)
		if ((has_waiters(set) || set_overdraft(set)) && !expected_without_volumes(set) &&
		    ebb_set_total(set, QUEUE_WRITE_BACK, QUEUE_WRITE_BACK))
			return true;
	return false;
}

/*
 * Evicted pages that wait for their volumes show that room is short, which lowers the volumes'
 * limits. If a thread waits and no other frame is coming, they are written whatever the limits.
 */
static void prod_volumes(const struct domain *domain)
{
	file_hooks(domain->mm)->prod(domain->mm, needs_volumes(domain));
}

static unsigned write_cluster(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct triage sorted = {0};

	ebb_unswappable_recall(domain);
	if (!queue_length(domain, QUEUE_LAUNDRY))
		return 0;

	/* What is left then waits for company, if the policy lets it, to make a full request. */
	if (!policy(mm)->writes_everything)
		sorted = ebb_triage(domain);
	if (sorted.pages || sorted.wait)
		return sorted.pages;
	return ebb_pageout_start(domain,
	                         min32(pacing(mm)->targets(&domain->set).cluster, domain->cluster),
	                         !policy(mm)->writes_only_neighbours);
}

/* Counts `pages` off the requests. Only this thread lowers the number. */
static void serve_requests(struct laundry *laundry, uint32_t pages)
{
	relaxed_sub(laundry->requested, min32(relaxed_load(laundry->requested), pages));
}

/* The pages of all sets wait in one line, so any set that is short moves it. */
static enum ebb_laundry_reason reason_to_launder(struct domain *domain)
{
	for_each_member(set, &domain->set) {
		enum ebb_laundry_reason reason = EBB_LAUNDRY_NEVER;

		if ((!set->number || relaxed_load(set->max)) && set_pending_writes(set))
			reason = pacing(domain->mm)->launder(set);
		if (reason != EBB_LAUNDRY_NEVER)
			return set->number ? EBB_LAUNDRY_CEILING : reason;
	}
	return EBB_LAUNDRY_NEVER;
}

static bool launder(struct domain *domain)
{
	struct laundry *laundry = laundry_of(domain);
	uint32_t requested = __atomic_load_n(&laundry->requested, __ATOMIC_ACQUIRE);
	enum ebb_laundry_reason reason;
	unsigned taken;

	if (!set_pending_writes(&domain->set)) {
		serve_requests(laundry, requested);
		return false;
	}
	reason = requested ? relaxed_load(laundry->request_reason) : reason_to_launder(domain);
	taken = reason == EBB_LAUNDRY_NEVER ? 0 : write_cluster(domain);
	if (!taken)
		return false;
	serve_requests(laundry, taken);
	relaxed_add(laundry->laundered_pages, taken);
	relaxed_store(laundry->reason, reason);
	relaxed_store(laundry->last_ns, now_ns(domain->mm));
	return true;
}

/* The daemon, completions and waiting threads wake it. */
uint64_t ebb_laundry_step(struct ebb *mm, unsigned domain)
{
	uint64_t delay_ns = EBB_FOREVER;
	bool busy;

	if (queue_length(&mm->domains[domain], QUEUE_WRITE_BACK))
		prod_volumes(&mm->domains[domain]);
	ebb_pageout_finish(&mm->domains[domain]);
	for_each_part_with(laundry_step, part, mm)
		delay_ns = min64(delay_ns, part->laundry_step(&mm->domains[domain]));
	busy = launder(&mm->domains[domain]);
	return busy ? 0 : delay_ns;
}
