#include "ageing.h"

#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "../reclaim/daemon.h"
#include "../support/counters.h"
#include "hindsight.h"

/*
 * Frames looked at for each eviction. An even pace, rather than sweeps when victims run out, gives
 * pages time to be used between two looks. While the victims are a stream's own pages, the ages of
 * the others matter less.
 */
#define LOOKS_PER_EVICTION 4
#define LOOKS_IN_STREAM    1
/* Twice round the frames before the first eviction. */
#define LOOKS_PER_ALLOCATION (2 * WATCHED_SHARE)

/* Uses that follow a page's first before this share of RAM has come in after it are part of it. */
#define NEWCOMER_SHARE 128

/*
 * A rank earns its weight only while its older pages are still used: this much for each use that
 * they get in the time that the oldest has been idle. So yesterday's favourites go like any page.
 */
#define WEIGHT_PER_USE 8
/* Credited to a rank in advance, so that a few looks prove nothing. */
#define PRESUMED_USES 24

static const uint8_t full_weights[PROVEN_RANKS] = {5, 13};

void ebb_ageing_init(struct ageing *ageing, const struct domain *domain)
{
	*ageing = (struct ageing){
		.period = domain->frames / LOOKS_PER_EVICTION,
		.least_free = domain->frames,
	};
}

/* A file's page is cheaper to lose than a heap's, so it takes one use more to reach each rank. */
enum queue_id ebb_ageing_queue(const struct page *page)
{
	unsigned worth = page->use + !object_is_file(page->object);

	if (page_is(page, PAGE_STREAMED))
		return page->use ? QUEUE_PASSED : QUEUE_INACTIVE;
	if (worth > USE_PROVEN)
		return QUEUE_PROVEN + min32(worth - USE_PROVEN - 1, PROVEN_RANKS - 1);
	return worth == USE_PROVEN || !object_is_file(page->object) ? QUEUE_INACTIVE
	                                                            : QUEUE_READ_ONCE;
}

static place_t first_look(struct batch *batch, struct page *page)
{
	struct ageing *ageing = batch->context;
	enum queue_id queue;

	if (!object_is_file(page->object))
		ebb_fill_note_arrival(&ageing->fill, page);
	else if (!page_is(page, PAGE_RETURNED))
		ebb_hindsight_file_came(batch->mm);
	if (ebb_page_test_and_clear_referenced(page))
		return ebb_page_keep(page);
	relaxed_store(page->stamp, eviction_clock(batch->mm));
	queue = ebb_ageing_queue(page);
	count(batch->mm, deactivations, !queue_is_active(queue));
	return queue;
}

static void look_at_newcomers(struct ageing *ageing, struct domain *domain)
{
	uint32_t room = domain->frames / NEWCOMER_SHARE + domain->cluster / 2;
	uint32_t due = excess32(queue_length(domain, QUEUE_ACTIVE), room);
	struct batch batch;

	batch_init(&batch, domain->mm, ageing);
	while (due) {
		ebb_batch_pick(&batch, domain, QUEUE_ACTIVE, true, due);
		due = batch.count ? due - batch.count : 0;
		relaxed_add(daemon_of(domain)->scanned, batch.count);
		ebb_batch_visit(&batch, first_look);
	}
}

void ebb_ageing_catch_up(struct ageing *ageing, struct domain *domain)
{
	if (ageing_is_due(ageing, domain)) {
		uint32_t free = queue_length(domain, QUEUE_FREE);
		uint32_t least = relaxed_load(ageing->least_free);
		uint32_t watched = min32(least, domain->frames / WATCHED_SHARE);

		eviction_clock_advance(domain->mm, excess32(least, free));
		ageing->debt += excess32(watched, free) * LOOKS_PER_ALLOCATION;
		relaxed_store(ageing->least_free, free);
	}
	if (queue_length(domain, QUEUE_FREE) < domain->frames / WATCHED_SHARE)
		look_at_newcomers(ageing, domain);
}

void ebb_ageing_charge(struct ageing *ageing, enum queue_id queue, uint32_t evictions)
{
	bool in_stream = queue == QUEUE_PASSED || queue == QUEUE_READ_ONCE;

	ageing->debt += evictions * (in_stream ? LOOKS_IN_STREAM : LOOKS_PER_EVICTION);
}

static place_t look(struct batch *batch, struct page *page)
{
	struct ageing *ageing = batch->context;
	unsigned rank = page_queue(page) - QUEUE_PROVEN;
	uint32_t age = eviction_clock(batch->mm) - page->stamp;
	bool used = ebb_page_test_and_clear_referenced(page);

	if (rank < PROVEN_RANKS && age >= ageing->ranks[rank].oldest / 2) {
		ageing->ranks[rank].watched += min32(age, ageing->period);
		ageing->ranks[rank].uses += used;
	}
	if (used && page->use == USE_PROVEN - 1)
		ebb_fill_note_reuse(&ageing->fill, page);
	return used ? ebb_page_keep(page) : STAY;
}

/* What the hand has seen counts half as much after each half of a round. */
static void move_hand(struct ageing *ageing, struct domain *domain, uint32_t frames)
{
	uint32_t now = eviction_clock(domain->mm), half = domain->frames / 2;
	bool fades = (ageing->hand + frames) / half != ageing->hand / half;

	for (unsigned rank = 0; fades && rank < PROVEN_RANKS; rank++) {
		ageing->ranks[rank].watched /= 2;
		ageing->ranks[rank].uses /= 2;
	}
	ageing->hand = (ageing->hand + frames) % domain->frames;
	if (!ageing->hand) {
		ageing->period = now - ageing->round_start;
		ageing->round_start = now;
	}
}

/* Going by frame number leaves the queues in their order. */
void ebb_ageing_advance(struct ageing *ageing, struct domain *domain)
{
	struct batch batch;

	batch_init(&batch, domain->mm, ageing);
	ageing->debt = min32(ageing->debt, domain->frames);
	for (; ageing->debt >= domain->cluster; ageing->debt -= domain->cluster) {
		uint32_t frames = min32(domain->cluster, domain->frames - ageing->hand);

		ebb_batch_pick_frames(&batch, domain, domain->first_frame + ageing->hand, frames,
		                      QUEUE_PROVEN, QUEUE_PASSED);
		relaxed_add(daemon_of(domain)->scanned, batch.count);
		ebb_batch_visit(&batch, look);
		move_hand(ageing, domain, frames);
	}
}

uint32_t ebb_ageing_weight(struct ageing *ageing, unsigned rank, uint32_t age)
{
	struct activity *activity = &ageing->ranks[rank];
	uint64_t earned = (uint64_t)(activity->uses + PRESUMED_USES) * age * WEIGHT_PER_USE /
	                  (activity->watched + 1);

	activity->oldest = age;
	return max32((uint32_t)min64(earned, full_weights[rank]), 1);
}
