/*
 * The adaptive policy. This file keeps frames available, and calls on the rest:
 *
 *   ageing.h     how recently, and how often, each page has been used
 *   candidate.h  which page goes next
 *   fill.h       which part of new memory goes, if it does not fit
 *   hindsight.h  what is learned from the pages that come back
 *   prefetch.h   what is read ahead
 */
#include "adaptive.h"

#include "../object/reverse_map.h"
#include "../reclaim/laundry.h"
#include "../reclaim/shortage.h"
#include "../swap/pageout.h"
#include "candidate.h"
#include "hindsight.h"
#include "prefetch.h"

/* After a scan of everything has fallen short, as when swap is full: its own length, and this. */
#define FRUITLESS_PAUSE_NS (2 * MILLISECOND_NS)

static struct adaptive_domain *state_of(const struct domain *domain)
{
	return &domain->mm->adaptive[domain->number];
}

static void init(struct domain *domain)
{
	struct adaptive_domain *local = state_of(domain);
	uint32_t least = domain_oom_threshold(domain) + 3 * domain->cluster / 2;
	uint32_t most = least + max32(PAGEOUT_REQUESTS * domain->cluster, domain->frames / 128);

	local->least_target = least;
	local->most_target = clamp32(domain->frames / 8, least, most);
	local->target = least;
	ebb_ageing_init(&local->ageing, domain);
	ebb_hindsight_init(domain->mm);
}

static struct targets targets(const struct domain *domain)
{
	return (struct targets){
		.available = relaxed_load(state_of(domain)->target),
		.cluster = domain->cluster,
	};
}

/* Dirty victims count once chosen, or younger clean pages would be evicted in their stead. */
static uint32_t supply(const struct domain *domain)
{
	return domain_available(domain) + ebb_laundry_prospect(domain);
}

static bool is_short(const struct domain *domain)
{
	uint32_t low = relaxed_load(state_of(domain)->target) - domain->cluster / 2;

	return domain_available(domain) < low && supply(domain) < low;
}

static bool has_work(const struct domain *domain)
{
	return ageing_is_due(&state_of(domain)->ageing, domain) || is_short(domain);
}

static void stamp_now(struct page *page)
{
	relaxed_store(page->stamp, eviction_clock(page->object->mm));
}

/* The use that brings a page in is counted by its first look. */
static place_t admit(struct page *page)
{
	stamp_now(page);
	return QUEUE_ACTIVE;
}

static place_t referenced(struct page *page)
{
	stamp_now(page);
	relaxed_store(page->use, min32(page->use + 1, EBB_MAX_USE));
	if (page->use == USE_PROVEN && page_queue(page) == QUEUE_READ_ONCE)
		ebb_hindsight_file_reused(page->object->mm);
	if (page->use >= USE_PROVEN && page_queue(page) != QUEUE_ACTIVE)
		page_unset(page, PAGE_STREAMED | PAGE_RETURNED);
	else if (page->use >= USE_PROVEN)
		page_unset(page, PAGE_STREAMED); /* it is on its first use since it came back */
	return ebb_ageing_queue(page);
}

static place_t passed(struct page *page)
{
	if (!page_is(page, PAGE_STREAMED) || page_queue(page) == QUEUE_PASSED)
		return STAY;
	ebb_page_test_and_clear_referenced(page);
	stamp_now(page);
	relaxed_store(page->use, 1);
	return QUEUE_PASSED;
}

/* Returns how many pages it looked at. */
static unsigned evict_from(struct domain *domain, struct candidate victim)
{
	struct adaptive_domain *local = state_of(domain);
	uint32_t wanted = excess32(local->target, supply(domain));
	bool beside_loop = queue_length(domain, QUEUE_PASSED) > 0;
	struct harvest harvest;

	if (victim.queue == QUEUE_INACTIVE && ebb_fill_spare_start(&local->ageing.fill, domain))
		return domain->cluster;
	harvest = ebb_evict_unused(domain, victim.queue, victim.at_head,
	                           clamp32(wanted, domain->cluster / 2, domain->cluster));
	ebb_ageing_charge(&local->ageing, victim.queue, harvest.clean + harvest.dirty);
	ebb_hindsight_evicted(domain->mm, victim.queue, harvest, beside_loop);
	return harvest.examined;
}

/* Returns false if it cannot meet the target. Three looks suffice to evict any idle page. */
static bool replenish(struct domain *domain)
{
	struct adaptive_domain *local = state_of(domain);
	uint32_t budget = 3 * domain_in_service(domain);

	while (supply(domain) < local->target) {
		struct candidate victim = ebb_candidate_choose(domain, &local->ageing);

		if (victim.queue == QUEUE_NONE || !budget)
			return false;
		budget = excess32(budget, max32(evict_from(domain, victim), 1));
	}
	return true;
}

/* The target is a buffer against the device's delays: stalls raise it, and it sinks back slowly. */
static void follow_demand(struct domain *domain)
{
	struct adaptive_domain *local = state_of(domain);
	uint32_t stalls = relaxed_load(domain->mm->shortage->stalls);
	uint32_t target =
		stalls != local->stalls ? local->target + domain->cluster / 2 : local->target - 1;

	local->stalls = stalls;
	relaxed_store(local->target, clamp32(target, local->least_target, local->most_target));
}

static uint64_t balance(struct domain *domain, bool demand)
{
	struct adaptive_domain *local = state_of(domain);
	uint64_t start_ns;

	if (!demand)
		return EBB_FOREVER;
	start_ns = now_ns(domain->mm);
	if (start_ns < local->resume_ns)
		return local->resume_ns - start_ns;
	ebb_ageing_catch_up(&local->ageing, domain);
	follow_demand(domain);
	if (!replenish(domain)) {
		uint64_t end_ns = now_ns(domain->mm);

		local->resume_ns = end_ns + (end_ns - start_ns) + FRUITLESS_PAUSE_NS;
	}
	if (domain_unwashed(domain))
		ebb_laundry_wake(domain);
	ebb_ageing_advance(&local->ageing, domain);
	return EBB_FOREVER;
}

/* Everything in the laundry was chosen on demand, so it goes as soon as it fills a request. */
static enum ebb_laundry_reason launder(struct domain *domain)
{
	uint32_t available = domain_available(domain), writing = ebb_pageout_writing(domain);
	bool urgent = available < domain_oom_threshold(domain) + domain->cluster / 4;

	if (available + writing >= relaxed_load(state_of(domain)->target))
		return EBB_LAUNDRY_NEVER;
	if (domain_unwashed(domain) < domain->cluster && (writing || !urgent))
		return EBB_LAUNDRY_NEVER;
	return urgent ? EBB_LAUNDRY_SHORTFALL : EBB_LAUNDRY_BACKGROUND;
}

const struct policy ebb_adaptive_policy = {
	.gathers_anywhere = true,
	.absorbs = true,
	.read_queue = QUEUE_ACTIVE,
	.init = init,
	.targets = targets,
	.is_short = has_work,
	.balance = balance,
	.launder = launder,
	.admit = admit,
	.referenced = referenced,
	.rescued = admit,
	.passed = passed,
	.remember = ebb_hindsight_remember,
	.returned = ebb_hindsight_returned,
	.plan = ebb_prefetch_plan,
};
