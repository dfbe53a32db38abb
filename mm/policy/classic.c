/*
 * The classic policy: FreeBSD's, with its constants.
 *
 * An active page has a use count that references raise and sweeps lower; at zero it becomes
 * inactive. The inactive queue is a last chance, oldest first. A controller turns the shortage of
 * frames into the number of clean pages that each scan of that queue must find.
 */
#include "classic.h"

#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../reclaim/daemon.h"
#include "../reclaim/evict.h"
#include "../reclaim/laundry.h"
#include "../reclaim/shortage.h"
#include "../support/counters.h"
#include "../swap/pageout.h"

#define USE_INITIAL 5
#define USE_ADVANCE 3

#define INTERVAL_NS (100 * MILLISECOND_NS)
/* A sweep lowers every count, so sweeps in quick succession would tell nothing about use. */
#define SWEEP_PAUSE_NS (2 * MILLISECOND_NS)

/* A clean page is worth this many dirty ones, which need a write before they are of use. */
#define CLEAN_WEIGHT 3

#define CLUSTER       32
#define SMALL_CLUSTER 8
#define SMALL_MEMORY  2000 /* frames */

#define RANDOM_BLOCK     16
#define SEQUENTIAL_START 7
#define SEQUENTIAL_STEP  8
#define DROP_BEHIND      512 /* pages, once readahead is at its ceiling */

static struct classic_domain *state_of(const struct domain *domain)
{
	return &domain->mm->classic[domain->number];
}

static void init(struct domain *domain)
{
	struct classic_domain *classic = state_of(domain);
	uint32_t base = domain->frames / 200;
	uint32_t reserved = min32(CLUSTER + 34 + domain->frames / 768, domain->frames / 4);

	classic->minimum = base + max32(reserved, domain_oom_threshold(domain));
	classic->target = max32(4 * base + reserved, classic->minimum + 4);
	classic->wakeup = max32(classic->target / 10 * 9, classic->minimum);
	classic->inactive_target = min32(classic->target * 3 / 2, domain->frames / 3);
}

static struct targets targets(const struct domain *domain)
{
	return (struct targets){
		.available = state_of(domain)->target,
		.inactive = state_of(domain)->inactive_target,
		.cluster = domain->frames < SMALL_MEMORY ? SMALL_CLUSTER : CLUSTER,
	};
}

static bool is_short(const struct domain *domain)
{
	return domain_available(domain) < state_of(domain)->wakeup;
}

static place_t admit(struct page *page)
{
	relaxed_store(page->use, max32(page->use, USE_INITIAL));
	return QUEUE_ACTIVE;
}

static place_t referenced(struct page *page)
{
	relaxed_store(page->use, min32(page->use + USE_ADVANCE + 1, EBB_MAX_USE));
	return QUEUE_ACTIVE;
}

/* How many clean pages to find now. Further calls in one interval return only the increase. */
static uint32_t control(struct domain *domain, uint64_t now)
{
	struct classic_domain *classic = state_of(domain);
	int32_t error = (int32_t)classic->target - (int32_t)domain_available(domain);
	int32_t change = error - classic->error, output;
	uint32_t increase;

	if (now >= classic->interval_ns + INTERVAL_NS) {
		classic->interval_ns = now;
		classic->output = 0;
		classic->integral += error;
	} else {
		classic->integral += change;
	}
	classic->error = error;
	if (classic->integral < 0)
		classic->integral = 0;
	classic->integral = (int32_t)min32((uint32_t)classic->integral, 16 * classic->target);
	output = error / 3 + classic->integral / 4 + change / 8;
	increase = output > 0 ? excess32((uint32_t)output, classic->output) : 0;
	classic->output += increase;
	return increase;
}

/* This policy has one active and one inactive queue, but may inherit pages on the others. */
static enum queue_id last_in_use(const struct domain *domain, enum queue_id first,
                                 enum queue_id last)
{
	while (last > first && !queue_length(domain, last))
		last--;
	return last;
}

/* Returns whether it found `wanted` clean pages. Dirty ones go to the laundry, and do not count. */
static bool scan_inactive(struct domain *domain, uint32_t wanted)
{
	uint32_t budget = domain_inactive(domain);

	while (wanted && budget) {
		enum queue_id queue = last_in_use(domain, QUEUE_INACTIVE, QUEUE_PASSED);
		struct harvest harvest =
			ebb_evict_unused(domain, queue, true, min32(wanted, budget));

		if (!harvest.examined)
			break;
		budget -= harvest.examined;
		wanted -= harvest.clean;
		relaxed_add(state_of(domain)->freed, harvest.clean);
	}
	return !wanted;
}

static place_t age(struct batch *batch, struct page *page)
{
	if (ebb_page_test_and_clear_referenced(page))
		return ebb_page_keep(page);
	relaxed_store(page->use, excess32(page->use, 1));
	if (page->use)
		return QUEUE_ACTIVE;
	count(batch->mm, deactivations, 1);
	return QUEUE_INACTIVE;
}

static void sweep_active(struct domain *domain)
{
	struct batch batch;

	batch_init(&batch, domain->mm, NULL);
	for (uint32_t left = domain_active(domain); left;) {
		ebb_batch_pick(&batch, domain,
		               last_in_use(domain, QUEUE_ACTIVE, QUEUE_INACTIVE - 1), true, left);
		left = batch.count ? left - batch.count : 0;
		relaxed_add(daemon_of(domain)->scanned, batch.count);
		ebb_batch_visit(&batch, age);
	}
}

/* A laundry that cannot be written is no supply at all. */
static bool inactive_is_short(const struct domain *domain)
{
	const struct classic_domain *classic = state_of(domain);

	return domain_available(domain) + domain_inactive(domain) +
	               ebb_laundry_prospect(domain) / CLEAN_WEIGHT <
	       classic->inactive_target + classic->target;
}

/* Whether further scans could find anything. Active pages need several sweeps, and swap. */
static bool has_candidates(const struct domain *domain)
{
	return ebb_laundry_prospect(domain) || domain_inactive(domain) ||
	       (domain_active(domain) && relaxed_load(domain->mm->swap->writable));
}

static uint64_t balance(struct domain *domain, bool demand)
{
	struct classic_domain *classic = state_of(domain);
	uint64_t now;
	uint32_t wanted;

	if (!demand && !classic->integral)
		return EBB_FOREVER;
	now = now_ns(domain->mm);
	wanted = control(domain, now) + relaxed_load(domain->mm->shortage->waiters);
	if (!demand && domain_available(domain) >= classic->target)
		classic->integral = 0; /* the load has gone: nothing moves without demand */
	if (!demand && !classic->integral)
		return EBB_FOREVER;

	if (wanted)
		relaxed_store(classic->shortfall, !scan_inactive(domain, wanted));
	if (inactive_is_short(domain) && now >= classic->sweep_ns) {
		uint64_t end;

		sweep_active(domain);
		end = now_ns(domain->mm);
		classic->sweep_ns = end + max64(SWEEP_PAUSE_NS, end - now);
	}
	relaxed_store(classic->scanned, true);
	ebb_laundry_wake(domain);

	if (has_waiters(domain->mm))
		return SWEEP_PAUSE_NS;
	if (!demand && !has_candidates(domain))
		classic->integral = 0;
	return INTERVAL_NS;
}

static uint32_t square_root(uint32_t number)
{
	uint32_t root = 0;

	while ((uint64_t)(root + 1) * (root + 1) <= number)
		root++;
	return root;
}

/*
 * The more clean pages have been given up since the last run, the smaller the laundry that is
 * tolerated beside them.
 */
static bool background_is_due(const struct domain *domain)
{
	const struct classic_domain *classic = state_of(domain);
	uint32_t span = classic->target - classic->minimum;
	uint32_t weight = square_root(relaxed_load(classic->freed) / span + 1);

	return (uint64_t)domain_unwashed(domain) * weight >=
	       domain_available(domain) + domain_inactive(domain);
}

static enum ebb_laundry_reason launder(struct domain *domain)
{
	struct classic_domain *classic = state_of(domain);
	uint32_t washed = laundry_of(domain)->washed;
	uint32_t goal = max32((classic->target - classic->minimum) / 10, 1);

	if ((relaxed_load(classic->shortfall) || has_waiters(domain->mm)) &&
	    domain_available(domain) + ebb_pageout_writing(domain) < classic->target)
		return EBB_LAUNDRY_SHORTFALL;
	if (classic->background_end - washed - 1 < goal)
		return EBB_LAUNDRY_BACKGROUND;
	if (!relaxed_swap(classic->scanned, false) || !background_is_due(domain) ||
	    now_ns(domain->mm) < classic->background_ns)
		return EBB_LAUNDRY_NEVER;
	classic->background_end = washed + goal;
	classic->background_ns = now_ns(domain->mm) + INTERVAL_NS;
	relaxed_store(classic->freed, 0);
	return EBB_LAUNDRY_BACKGROUND;
}

static void plan_sequential(const struct miss *miss, struct plan *plan, uint32_t ceiling)
{
	struct read_history *history = &miss->view->history;
	uint32_t behind = min32(DROP_BEHIND, miss->index - miss->first);

	history->window = history->window ? history->window + SEQUENTIAL_STEP : SEQUENTIAL_START;
	if (history->window >= ceiling || miss->advice == EBB_ADVISE_SEQUENTIAL) {
		history->window = ceiling;
		plan->pass = (struct stride){miss->index - behind, 1, behind};
	}
	plan->read = (struct stride){miss->index + 1, 1,
	                             min32(history->window, miss->end - miss->index - 1)};
}

static void plan(const struct miss *miss, struct plan *plan)
{
	struct read_history *history = &miss->view->history;
	uint32_t cluster = this_cpu(miss->view->object->mm)->domain->cluster;
	bool sequential = miss->index == history->expected || miss->advice == EBB_ADVISE_SEQUENTIAL;

	plan->one_request = true;
	if (miss->resident && !sequential)
		return;
	history->expected = miss->index + 1;
	if (miss->resident)
		return;
	if (sequential) {
		plan_sequential(miss, plan, cluster - 1);
	} else {
		history->window = 0;
		plan->read = miss_block(miss, min32(RANDOM_BLOCK, cluster));
	}
}

static place_t passed(struct page *page)
{
	if (page_queue(page) == QUEUE_INACTIVE)
		return STAY;
	ebb_page_test_and_clear_referenced(page);
	count(page->object->mm, deactivations, 1);
	return QUEUE_INACTIVE;
}

/* FreeBSD keeps no history of evictions. */
static uint32_t remember(struct page *page)
{
	(void)page;
	return 0;
}

static void returned(struct page *page, uint32_t memory, int heading)
{
	(void)page;
	(void)memory;
	(void)heading;
}

const struct policy ebb_classic_policy = {
	.read_queue = QUEUE_INACTIVE,
	.init = init,
	.targets = targets,
	.is_short = is_short,
	.balance = balance,
	.launder = launder,
	.admit = admit,
	.referenced = referenced,
	.rescued = admit,
	.passed = passed,
	.remember = remember,
	.returned = returned,
	.plan = plan,
};
