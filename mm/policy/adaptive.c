/*
 * The adaptive policy.
 */
#include "../evict.h"
#include "../mapping.h"
#include "stream.h"

#define USE_PROVEN 2

#define STAMP_BITS 28
#define STAMP_MASK ((1u << STAMP_BITS) - 1)

#define AGEING_RATE        4
#define STREAM_AGEING_RATE 1

#define SEVERITY_NONE 16
#define SEVERITY_MOST 128

#define LEAST_PATIENCE 16

#define MAP_AHEAD  16
#define STREAM_LAG 4
#define FILE_BLOCK 16

#define FRUITLESS_PAUSE_NS (100 * MILLISECOND_NS)

static struct adaptive *state_of(const struct page *page)
{
	return &page->object->mm->adaptive;
}

static void init(struct domain *domain)
{
	struct adaptive_domain *local = &domain->adaptive;

	local->least_target = ebb_oom_threshold(domain) + 2 * domain->cluster;
	local->most_target = local->least_target + max32(4 * domain->cluster, domain->frames / 128);
	local->most_target = clamp32(domain->frames / 8, local->least_target, local->most_target);
	local->target = local->least_target;
	domain->mm->adaptive = (struct adaptive){
		.lap = domain->mm->frames,
		.patience = LEAST_PATIENCE,
		.severity = SEVERITY_NONE,
	};
}

static struct targets targets(const struct domain *domain)
{
	return (struct targets){
		.available = relaxed_load(domain->adaptive.target),
		.cluster = domain->cluster,
	};
}

static uint32_t supply(const struct domain *domain)
{
	return domain_available(domain) + ebb_laundry_prospect(domain);
}

static bool is_short(const struct domain *domain)
{
	uint32_t low = relaxed_load(domain->adaptive.target) - domain->cluster / 2;

	return domain_available(domain) < low && supply(domain) < low;
}

static void stamp_now(struct page *page)
{
	relaxed_store(page->stamp, eviction_clock(page->object->mm));
}

static place_t admit(struct page *page)
{
	const struct domain *domain = page_domain(page->object->mm, page);

	stamp_now(page);
	if (page_queue(page) == QUEUE_NONE &&
	    queue_length(domain, QUEUE_FREE) > domain->adaptive.most_target)
		return QUEUE_ACTIVE;
	return QUEUE_INACTIVE;
}

static place_t referenced(struct page *page)
{
	stamp_now(page);
	relaxed_store(page->use, min32(page->use + 1, EBB_MAX_USE));
	if (page->use < USE_PROVEN && page_queue(page) == QUEUE_INACTIVE)
		return QUEUE_INACTIVE;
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

static enum standing standing_of(const struct page *page)
{
	if (page_is(page, PAGE_STREAMED))
		return STANDING_PASSED;
	return page->use < USE_PROVEN ? STANDING_PROBATION : STANDING_PROVEN;
}

/* Moves a running mean a 2^shift-th of the way to `sample`. */
static void approach(uint32_t *mean, uint32_t sample, unsigned shift)
{
	uint32_t old = relaxed_load(*mean);
	uint32_t round_up = (1u << shift) - 1;

	relaxed_store(*mean, sample > old ? old + ((sample - old + round_up) >> shift)
	                                  : old - ((old - sample + round_up) >> shift));
}

static uint32_t remember(struct page *page)
{
	struct adaptive *adaptive = state_of(page);

	if (page_is(page, PAGE_AHEAD))
		relaxed_store(adaptive->waste,
		              min32(relaxed_load(adaptive->waste) + WASTE_ALL / 256, WASTE_ALL));
	return standing_of(page) << STAMP_BITS | (page->stamp & STAMP_MASK);
}

static void returned(struct page *page, uint32_t memory, bool streaming)
{
	struct ebb *mm = page->object->mm;
	struct adaptive *adaptive = &mm->adaptive;
	uint32_t interval = (eviction_clock(mm) - memory) & STAMP_MASK;

	approach(&adaptive->waste, 0, 8);
	if (memory >> STAMP_BITS == STANDING_UNKNOWN)
		return;
	if (streaming) {
		page_set(page, PAGE_STREAMED);
		approach(&adaptive->lap, min32(interval, 16 * mm->frames), 7);
	} else {
		relaxed_store(page->use, 0);
	}
}

static place_t rescued(struct page *page)
{
	return referenced(page);
}

static place_t age(struct batch *batch, struct page *page)
{
	(void)batch;
	return ebb_page_test_and_clear_referenced(page) ? ebb_page_keep(page) : STAY;
}

static void pay_ageing_debt(struct domain *domain)
{
	struct adaptive_domain *local = &domain->adaptive;
	struct batch batch;

	batch_init(&batch, domain->mm, NULL);
	for (; local->debt >= domain->cluster; local->debt -= domain->cluster) {
		uint32_t frames = min32(domain->cluster, domain->frames - local->hand);

		ebb_batch_pick_frames(&batch, domain, domain->first_frame + local->hand, frames,
		                      QUEUE_PASSED);
		local->hand = (local->hand + frames) % domain->frames;
		relaxed_add(domain->daemon.scanned, batch.count);
		ebb_batch_visit(&batch, age);
	}
}

struct candidate {
	enum queue_id queue; /* QUEUE_NONE if it is empty */
	bool at_head;
	uint64_t age;
};

static struct candidate candidate_at(struct domain *domain, enum queue_id queue, bool at_head)
{
	uint32_t stamp;

	if (!ebb_queue_stamp(domain, queue, at_head, &stamp))
		return (struct candidate){QUEUE_NONE, at_head, 0};
	return (struct candidate){queue, at_head,
	                          (uint64_t)(eviction_clock(domain->mm) - stamp) + 1};
}

static struct candidate older(struct candidate a, struct candidate b)
{
	return b.age > a.age ? b : a;
}

static struct candidate choose(struct domain *domain)
{
	const struct adaptive *adaptive = &domain->mm->adaptive;
	struct candidate proven = candidate_at(domain, QUEUE_ACTIVE, true);
	struct candidate probation = candidate_at(domain, QUEUE_INACTIVE, true);
	struct candidate stale = older(proven, probation);

	if (queue_length(domain, QUEUE_PASSED)) {
		uint32_t lap = relaxed_load(adaptive->lap);
		struct candidate newest = {QUEUE_PASSED, false,
		                           (uint64_t)lap + lap / 4 +
		                                   2 * (uint64_t)domain->adaptive.target};

		return older(older(newest, stale), candidate_at(domain, QUEUE_PASSED, true));
	}
	probation.age = probation.age * relaxed_load(adaptive->severity) / SEVERITY_NONE;
	return older(proven, probation);
}

static void follow_demand(struct domain *domain)
{
	struct adaptive_domain *local = &domain->adaptive;
	uint32_t stalls = relaxed_load(domain->mm->shortage.stalls);
	uint32_t target =
		stalls != local->stalls ? local->target + domain->cluster / 2 : local->target - 1;

	local->stalls = stalls;
	relaxed_store(local->target, clamp32(target, local->least_target, local->most_target));
}

static bool replenish(struct domain *domain)
{
	struct adaptive_domain *local = &domain->adaptive;
	uint32_t budget = 3 * domain_in_service(domain);

	while (supply(domain) < local->target) {
		struct candidate victim = choose(domain);
		struct harvest harvest;

		if (victim.queue == QUEUE_NONE || !budget)
			return false;
		harvest = ebb_evict_unused(domain, victim.queue, victim.at_head,
		                           clamp32(excess32(local->target, supply(domain)),
		                                   domain->cluster / 2, domain->cluster));
		budget = excess32(budget, max32(harvest.examined, 1));
		local->debt += (harvest.clean + harvest.dirty) *
		               (victim.queue == QUEUE_PASSED ? STREAM_AGEING_RATE : AGEING_RATE);
	}
	return true;
}

static uint64_t balance(struct domain *domain, bool demand)
{
	struct adaptive_domain *local = &domain->adaptive;

	if (!demand)
		return EBB_FOREVER;
	follow_demand(domain);
	if (!local->resume_ns || now_ns(domain->mm) >= local->resume_ns)
		local->resume_ns = replenish(domain) ? 0 : now_ns(domain->mm) + FRUITLESS_PAUSE_NS;
	if (domain_unwashed(domain))
		ebb_laundry_wake(domain);
	local->debt = min32(local->debt, domain->frames);
	pay_ageing_debt(domain);
	return EBB_FOREVER;
}

static enum ebb_laundry_reason launder(struct domain *domain)
{
	uint32_t available = domain_available(domain), writing = ebb_laundry_writing(domain);
	bool urgent = available < ebb_oom_threshold(domain) + domain->cluster / 4;

	if (available + writing >= relaxed_load(domain->adaptive.target))
		return EBB_LAUNDRY_NEVER;
	if (domain_unwashed(domain) < domain->cluster && !(urgent && !writing))
		return EBB_LAUNDRY_NEVER;
	return urgent ? EBB_LAUNDRY_SHORTFALL : EBB_LAUNDRY_BACKGROUND;
}

static uint32_t window_for(struct ebb *mm, const struct stream *stream)
{
	uint32_t waste = relaxed_load(mm->adaptive.waste);
	uint32_t most = min32(2 * this_cpu(mm)->domain->cluster, tunable(mm, TUNE_READAHEAD));
	uint32_t share = waste > WASTE_ALL / 4 ? 16 : waste > WASTE_ALL / 16 ? 4 : 1;

	return min32((stream->length - 2) / share, most);
}

/* Reading waits until half the window is used, so that requests are large. */
static struct stride missing_ahead(const struct stream *stream, const struct miss *miss,
                                   uint32_t window)
{
	struct stride ahead = ebb_stream_ahead(stream, miss, window);
	uint32_t near = miss->resident ? (window + 1) / 2 : window;

	for (uint32_t i = 0; i < min32(near, ahead.count); i++) {
		const struct record *record = view_record(miss->view, stride_at(&ahead, i));

		if (object_is_file(miss->view->object)
		            ? !record_resident(record)
		            : record_swapped(record) && slot_on_device(record->slot))
			return (struct stride){stride_at(&ahead, i), ahead.step, ahead.count - i};
	}
	return (struct stride){0};
}

static void plan(const struct miss *miss, struct plan *plan)
{
	struct ebb_object *object = miss->view->object;
	struct ebb *mm = object->mm;
	struct stream *stream = ebb_stream_note(miss);
	bool is_file = object_is_file(object);

	if (stream) {
		if (!is_file || !miss->resident)
			plan->read = missing_ahead(stream, miss, window_for(mm, stream));
		plan->map = ebb_stream_ahead(stream, miss, MAP_AHEAD);
		plan->pass = ebb_stream_behind(stream, STREAM_LAG);
		plan->streaming = stream->length > relaxed_load(mm->adaptive.patience);
	} else if (is_file || !miss->view->space || !object_has_one_view(object)) {
		plan->map = miss_block(miss, MAP_AHEAD);
	}
	if (is_file && miss->mapped && !miss->resident && plan->read.count < FILE_BLOCK / 2 &&
	    relaxed_load(mm->adaptive.waste) < WASTE_ALL / 2)
		plan->read = miss_block(miss, min32(FILE_BLOCK, this_cpu(mm)->domain->cluster / 4));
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
	.rescued = rescued,
	.passed = passed,
	.remember = remember,
	.returned = returned,
	.plan = plan,
};
