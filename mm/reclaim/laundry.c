#include "laundry.h"

#include "../support/part.h"
#include "../swap/area.h"
#include "../swap/pageout.h"
#include "policy.h"
#include "shortage.h"
#include "triage.h"

void ebb_laundry_wake(struct domain *domain)
{
	ebb_event_signal(domain->mm, &laundry_of(domain)->wake);
}

void ebb_laundry_request(struct domain *domain, uint32_t pages)
{
	relaxed_add(laundry_of(domain)->requested, pages);
	ebb_laundry_wake(domain);
}

static uint32_t own_prospect(const struct domain *domain)
{
	uint32_t to_swap =
		min32(queue_length(domain, QUEUE_LAUNDRY) + queue_length(domain, QUEUE_STRANDED),
	              relaxed_load(domain->mm->swap->writable));
	uint32_t to_pool = policy(domain->mm)->absorbs ? ebb_triage_prospect(domain) : 0;

	return ebb_pageout_writing(domain) + max32(to_swap, to_pool);
}

static bool volumes_are_promising(const struct domain *domain)
{
	return queue_length(domain, QUEUE_WRITE_BACK) &&
	       file_hooks(domain->mm)->will_write(domain->mm);
}

uint32_t ebb_laundry_prospect(const struct domain *domain)
{
	return own_prospect(domain) + volumes_are_promising(domain);
}

/*
 * Evicted pages that wait for their volumes show that room is short, which lowers the volumes'
 * limits. If a thread waits and no other frame is coming, they are written whatever the limits.
 */
static void prod_volumes(const struct domain *domain)
{
	file_hooks(domain->mm)->prod(domain->mm, has_waiters(domain->mm) && !own_prospect(domain));
}

static unsigned write_cluster(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct triage sorted = {0};

	ebb_stranded_recall(domain);
	if (!queue_length(domain, QUEUE_LAUNDRY))
		return 0;

	/* What is left then waits for company, if the policy lets it, to make a full request. */
	if (policy(mm)->absorbs)
		sorted = ebb_triage(domain);
	if (sorted.pages || sorted.wait)
		return sorted.pages;
	return ebb_pageout_start(domain,
	                         min32(policy(mm)->targets(domain).cluster, domain->cluster),
	                         policy(mm)->gathers_anywhere);
}

/* Counts `pages` off the requests. Only this thread lowers the number. */
static void serve_requests(struct laundry *laundry, uint32_t pages)
{
	relaxed_sub(laundry->requested, min32(relaxed_load(laundry->requested), pages));
}

static bool wash(struct domain *domain)
{
	struct laundry *laundry = laundry_of(domain);
	enum ebb_laundry_reason reason = EBB_LAUNDRY_REQUEST;
	uint32_t requested = relaxed_load(laundry->requested);
	unsigned taken;

	if (!domain_unwashed(domain)) {
		serve_requests(laundry, requested);
		return false;
	}
	if (!requested)
		reason = policy(domain->mm)->launder(domain);
	taken = reason == EBB_LAUNDRY_NEVER ? 0 : write_cluster(domain);
	if (!taken)
		return false;
	serve_requests(laundry, taken);
	laundry->washed += taken;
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
	busy = wash(&mm->domains[domain]);
	return busy ? 0 : delay_ns;
}
