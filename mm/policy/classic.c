/*
 * The classic policy: FreeBSD's, with its constants.
 *
 * An active page has a use count that references raise and sweeps lower; at zero it becomes
 * inactive. The inactive queue is a last chance, oldest first. A controller turns the shortage of
 * frames into the number of clean pages that each scan of that queue must find.
 */
#include "../object/account.h"
#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../reclaim/daemon.h"
#include "../reclaim/direct.h"
#include "../reclaim/evict.h"
#include "../reclaim/laundry.h"
#include "../support/counters.h"
#include "../swap/area.h"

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
#define DROP_BEHIND      512 /* pages, once readahead is at its longest */

struct state {
	/* The page daemon's. */
	int32_t error, integral; /* of its controller */
	uint32_t output;         /* what that has asked for in this interval */
	uint32_t wanted;         /* clean pages, in this pass */
	uint64_t interval_ns;    /* when the interval began */
	uint64_t sweep_ns;       /* when the active queue may next be swept */
	bool ran_dry;            /* the inactive queue was empty when a page was wanted */

	/* From the daemon to the laundry. */
	bool shortfall;
	bool scanned;
	uint32_t freed; /* clean pages since the last background run */

	/* The laundry's. */
	uint32_t background_end; /* the value of `laundered_pages` that ends the background run */
	uint64_t background_ns;  /* when the next may start */
};

/* For the available frames, and the wanted length of the inactive queue. */
struct thresholds {
	uint32_t minimum, wakeup, target, inactive;
};

extern const struct policy ebb_classic_policy;

static struct state *state_of(const struct set *set)
{
	return policy_state(set, &ebb_classic_policy);
}

static struct thresholds thresholds_of(const struct set *set)
{
	uint32_t frames = relaxed_load(set->frames), base = frames / 200;
	uint32_t reserved = min32(CLUSTER + 34 + frames / 768, frames / 4);
	uint32_t minimum = base + max32(reserved, set_oom_threshold(set));
	uint32_t target = max32(4 * base + reserved, minimum + 4);

	return (struct thresholds){minimum, max32(target / 10 * 9, minimum), target,
	                           min32(target * 3 / 2, frames / 3)};
}

static struct targets targets(const struct set *set)
{
	return (struct targets){
		.available = thresholds_of(set).target,
		.inactive = thresholds_of(set).inactive,
		.cluster = relaxed_load(set->frames) < SMALL_MEMORY ? SMALL_CLUSTER : CLUSTER,
	};
}

static bool is_short(const struct set *set)
{
	return ebb_set_available(set) < thresholds_of(set).wakeup;
}

static uint32_t inactive_pages(const struct set *set)
{
	return ebb_set_total(set, QUEUE_INACTIVE, QUEUE_LAUNDRY - 1);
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
static uint32_t control(struct set *set, uint64_t now)
{
	struct state *classic = state_of(set);
	uint32_t target = thresholds_of(set).target;
	int32_t error = (int32_t)(target + set_deficit(set) - ebb_set_available(set));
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
	classic->integral = (int32_t)min32((uint32_t)classic->integral, 16 * target);
	output = error / 3 + classic->integral / 4 + change / 8;
	increase = output > 0 ? excess32((uint32_t)output, classic->output) : 0;
	classic->output += increase;
	return increase;
}

static uint64_t begin(struct set *set, bool demand)
{
	struct state *classic = state_of(set);

	if (!demand && !classic->integral)
		return EBB_FOREVER;
	classic->wanted = control(set, now_ns(set->mm)) + relaxed_load(waiting_of(set)->waiters);
	if (!demand && ebb_set_available(set) >= thresholds_of(set).target)
		classic->integral = 0; /* the load has gone: nothing moves without demand */
	return demand || classic->integral ? 0 : EBB_FOREVER;
}

/* Dirty pages go to the laundry, and do not count. */
static uint32_t wanted(struct set *set, uint32_t clean)
{
	return excess32(state_of(set)->wanted, clean);
}

/* Whether further scans could find anything. Active pages need several sweeps, and swap. */
static bool has_candidates(const struct set *set)
{
	return ebb_laundry_expected(set) || inactive_pages(set) ||
	       (set_in_service(set) && relaxed_load(set->mm->swap->writable));
}

static uint64_t end(struct set *set, bool demand, uint32_t clean, bool found_enough)
{
	struct state *classic = state_of(set);

	relaxed_add(classic->freed, clean);
	if (classic->wanted)
		relaxed_store(classic->shortfall, !found_enough);
	relaxed_store(classic->scanned, true);
	if (has_waiters(set) || set_overdraft(set))
		return SWEEP_PAUSE_NS;
	if (!demand && !has_candidates(set))
		classic->integral = 0;
	return INTERVAL_NS;
}

static struct victims select_victims(struct set *set)
{
	state_of(set)->ran_dry = !set_length(set, QUEUE_INACTIVE, QUEUE_INACTIVE);
	return (struct victims){.queue = QUEUE_INACTIVE, .at_head = true};
}

static place_t age_page(struct batch *batch, struct page *page)
{
	if (ebb_page_test_and_clear_referenced(page))
		return ebb_page_keep(page);
	relaxed_store(page->use, excess32(page->use, 1));
	if (page->use)
		return QUEUE_ACTIVE;
	count(batch->mm, deactivations, 1);
	return QUEUE_INACTIVE;
}

/* A laundry that cannot be written is no supply at all. */
static bool inactive_is_short(const struct set *set)
{
	return ebb_set_available(set) + inactive_pages(set) +
	               ebb_laundry_expected(set) / CLEAN_WEIGHT <
	       thresholds_of(set).inactive + thresholds_of(set).target;
}

static void sweep_active(struct set *set)
{
	struct state *classic = state_of(set);
	uint64_t start_ns = now_ns(set->mm), end_ns;
	struct batch batch;

	if (start_ns < classic->sweep_ns || !(classic->ran_dry || inactive_is_short(set)))
		return;
	batch_init(&batch, set->mm, NULL);
	for (uint32_t left = set_length(set, QUEUE_ACTIVE, QUEUE_ACTIVE); left;) {
		ebb_batch_pick_in_set(&batch, set, QUEUE_ACTIVE, true, left);
		left = batch.count ? left - batch.count : 0;
		count_scanned(set, batch.count);
		ebb_batch_visit(&batch, age_page);
	}
	end_ns = now_ns(set->mm);
	classic->sweep_ns = end_ns + max64(SWEEP_PAUSE_NS, end_ns - start_ns);
	classic->ran_dry = false;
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
static bool background_is_due(const struct set *set)
{
	uint32_t span = thresholds_of(set).target - thresholds_of(set).minimum;
	uint32_t weight = square_root(relaxed_load(state_of(set)->freed) / span + 1);

	return (uint64_t)set_pending_writes(set) * weight >=
	       ebb_set_available(set) + inactive_pages(set);
}

static enum ebb_laundry_reason launder(struct set *set)
{
	struct state *classic = state_of(set);
	struct thresholds thresholds = thresholds_of(set);
	uint32_t laundered_pages = relaxed_load(laundry_of(set->domain)->laundered_pages);
	uint32_t goal = max32((thresholds.target - thresholds.minimum) / 10, 1);

	if ((relaxed_load(classic->shortfall) || has_waiters(set)) &&
	    ebb_set_available(set) + ebb_laundry_writing(set) < thresholds.target)
		return EBB_LAUNDRY_SHORTFALL;
	if (relaxed_load(classic->background_end) - laundered_pages - 1 < goal)
		return EBB_LAUNDRY_BALANCE;
	if (!relaxed_swap(classic->scanned, false) || !background_is_due(set) ||
	    now_ns(set->mm) < relaxed_load(classic->background_ns))
		return EBB_LAUNDRY_NEVER;
	relaxed_store(classic->background_end, laundered_pages + goal);
	relaxed_store(classic->background_ns, now_ns(set->mm) + INTERVAL_NS);
	relaxed_store(classic->freed, 0);
	return EBB_LAUNDRY_BALANCE;
}

static void plan_sequential(const struct miss *miss, struct plan *plan, uint32_t most)
{
	struct read_history *history = &miss->view->history;
	uint32_t behind = min32(DROP_BEHIND, miss->index - miss->first);

	history->window = history->window ? history->window + SEQUENTIAL_STEP : SEQUENTIAL_START;
	if (history->window >= most || miss->advice == EBB_ADVISE_SEQUENTIAL) {
		history->window = most;
		plan->pass = (struct stride){miss->index - behind, 1, behind};
	}
	plan->read = (struct stride){miss->index + 1, 1,
	                             min32(history->window, miss->end - miss->index - 1)};
}

static void plan(const struct miss *miss, struct plan *plan)
{
	struct read_history *history = &miss->view->history;
	uint32_t cluster = set_cluster(view_set(miss->view));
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

static const struct pacing controller = {targets, is_short, launder, begin, wanted, end};

const struct policy ebb_classic_policy = {
	.admit = admit,
	.referenced = referenced,
	.select = select_victims,
	.state_bytes = sizeof(struct state),
	.age = sweep_active,
	.passed = passed,
	.pacing = &controller,
	.plan = plan,
	.reads_start_inactive = true,
	.writes_only_neighbours = true,
	.writes_everything = true,
};
