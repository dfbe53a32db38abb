/*
 * The adaptive policy.
 *
 * Every page carries the time when it was last found in use, and three queues are kept in that
 * order:
 *
 *   active    pages that have been used more than once
 *   inactive  pages on probation
 *   passed    pages that a stream has read back from swap, used and left behind
 *
 * The victim is whichever has been idle longest, with two corrections that hindsight.h learns. A
 * page on probation may count as older than it is. And the newest passed page counts as idle for a
 * whole lap, since that is when it will be wanted again: so a loop that does not fit gives up its
 * own pages instead of chasing its tail, and takes the place only of pages idle for longer.
 */
#include "adaptive.h"

#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../reclaim/daemon.h"
#include "../reclaim/evict.h"
#include "../reclaim/laundry.h"
#include "../reclaim/shortage.h"
#include "../swap/pageout.h"
#include "hindsight.h"
#include "prefetch.h"

/*
 * Frames whose accessed flag is sampled for each eviction. Sampling at this even pace, rather than
 * in sweeps when victims run out, gives pages time to be used between two looks.
 */
#define AGEING_RATE        4
#define STREAM_AGEING_RATE 1

/* After a scan of everything has fallen short, as when swap is full: its own length, and this. */
#define FRUITLESS_PAUSE_NS (2 * MILLISECOND_NS)

static struct adaptive_domain *state_of(const struct domain *domain)
{
	return &domain->mm->adaptive[domain->number];
}

static void init(struct domain *domain)
{
	struct adaptive_domain *local = state_of(domain);
	uint32_t least = domain_oom_threshold(domain) + 2 * domain->cluster;
	uint32_t most = least + max32(PAGEOUT_REQUESTS * domain->cluster, domain->frames / 128);

	local->least_target = least;
	local->most_target = clamp32(domain->frames / 8, least, most);
	local->target = least;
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

static void stamp_now(struct page *page)
{
	relaxed_store(page->stamp, eviction_clock(page->object->mm));
}

/* With memory to spare there is no need for probation. */
static place_t admit(struct page *page)
{
	const struct domain *domain = page_domain(page->object->mm, page);
	bool plenty = queue_length(domain, QUEUE_FREE) > state_of(domain)->most_target;

	stamp_now(page);
	return plenty && !page_is(page, PAGE_STREAMED) ? QUEUE_ACTIVE : QUEUE_INACTIVE;
}

/* The first reference is the one that brought the page in, and proves nothing. */
static place_t referenced(struct page *page)
{
	stamp_now(page);
	relaxed_store(page->use, min32(page->use + 1, EBB_MAX_USE));
	if (page->use < USE_PROVEN && page_queue(page) == QUEUE_INACTIVE)
		return page_is(page, PAGE_STREAMED) ? QUEUE_PASSED : QUEUE_INACTIVE;
	page_unset(page, PAGE_STREAMED);
	return QUEUE_ACTIVE;
}

static place_t passed(struct page *page)
{
	if (!page_is(page, PAGE_STREAMED) || page_queue(page) != QUEUE_INACTIVE)
		return STAY;
	ebb_page_test_and_clear_referenced(page);
	stamp_now(page);
	relaxed_store(page->use, 1);
	return QUEUE_PASSED;
}

static place_t age(struct batch *batch, struct page *page)
{
	(void)batch;
	return ebb_page_test_and_clear_referenced(page) ? ebb_page_keep(page) : STAY;
}

/* The hand goes round the frames by number, which leaves the queues in their order. */
static void pay_ageing_debt(struct domain *domain)
{
	struct adaptive_domain *local = state_of(domain);
	struct batch batch;

	batch_init(&batch, domain->mm, NULL);
	local->debt = min32(local->debt, domain->frames);
	for (; local->debt >= domain->cluster; local->debt -= domain->cluster) {
		uint32_t frames = min32(domain->cluster, domain->frames - local->hand);

		ebb_batch_pick_frames(&batch, domain, domain->first_frame + local->hand, frames,
		                      QUEUE_PASSED);
		local->hand = (local->hand + frames) % domain->frames;
		relaxed_add(daemon_of(domain)->scanned, batch.count);
		ebb_batch_visit(&batch, age);
	}
}

/* One end of a queue. */
struct candidate {
	enum queue_id queue; /* QUEUE_NONE if it is empty */
	bool at_head;
	uint32_t age;
	uint64_t score;
};

static struct candidate oldest_of(struct domain *domain, enum queue_id queue)
{
	uint32_t stamp, age;

	if (!ebb_queue_oldest_stamp(domain, queue, &stamp))
		return (struct candidate){.queue = QUEUE_NONE};
	age = eviction_clock(domain->mm) - stamp;
	return (struct candidate){queue, true, age, (uint64_t)age + 1};
}

static struct candidate better(struct candidate a, struct candidate b)
{
	return b.score > a.score ? b : a;
}

static struct candidate choose(struct domain *domain)
{
	struct hindsight *hindsight = domain->mm->hindsight;
	struct candidate proven = oldest_of(domain, QUEUE_ACTIVE);
	struct candidate probation = oldest_of(domain, QUEUE_INACTIVE);
	struct candidate passed = oldest_of(domain, QUEUE_PASSED);

	relaxed_store(hindsight->tenure, proven.age);
	if (passed.queue != QUEUE_NONE) {
		uint64_t lap = relaxed_load(hindsight->lap) + 2 * state_of(domain)->target;
		struct candidate newest = {QUEUE_PASSED, false, 0, lap + lap / 4};

		return better(better(newest, passed), better(proven, probation));
	}
	probation.score = probation.score * relaxed_load(hindsight->severity) / SEVERITY_NONE;
	return better(proven, probation);
}

/* Returns how many pages it looked at. */
static unsigned evict_from(struct domain *domain, struct candidate victim)
{
	struct adaptive_domain *local = state_of(domain);
	uint32_t wanted = excess32(local->target, supply(domain));
	bool any_passed = queue_length(domain, QUEUE_PASSED) > 0;
	struct harvest harvest =
		ebb_evict_unused(domain, victim.queue, victim.at_head,
	                         clamp32(wanted, domain->cluster / 2, domain->cluster));
	uint32_t evicted = harvest.clean + harvest.dirty;

	if (victim.queue == QUEUE_PASSED) {
		local->debt += evicted * STREAM_AGEING_RATE;
		ebb_hindsight_dropped(domain->mm, evicted);
	} else {
		local->debt += evicted * AGEING_RATE;
		ebb_hindsight_aged_out(domain->mm, evicted, victim.age, any_passed);
	}
	return harvest.examined;
}

/* Returns false if it cannot meet the target. Three looks suffice to evict any idle page. */
static bool replenish(struct domain *domain)
{
	uint32_t budget = 3 * domain_in_service(domain);

	while (supply(domain) < state_of(domain)->target) {
		struct candidate victim = choose(domain);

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
	follow_demand(domain);
	if (!replenish(domain)) {
		uint64_t end_ns = now_ns(domain->mm);

		local->resume_ns = end_ns + (end_ns - start_ns) + FRUITLESS_PAUSE_NS;
	}
	if (domain_unwashed(domain))
		ebb_laundry_wake(domain);
	pay_ageing_debt(domain);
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
	.init = init,
	.targets = targets,
	.is_short = is_short,
	.balance = balance,
	.launder = launder,
	.admit = admit,
	.referenced = referenced,
	.rescued = referenced,
	.passed = passed,
	.remember = ebb_hindsight_remember,
	.returned = ebb_hindsight_returned,
	.plan = ebb_prefetch_plan,
};
