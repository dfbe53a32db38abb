/*
 * How pages enter the pool. The laundry offers its oldest pages before it writes any, and each is
 *
 *   absorbed    if it holds only zeros, or packs and there is room
 *   reprieved   if it is new and does not pack, while the pool holds pages that nobody wants
 *   stranded    if neither the pool nor a device can take it, so that it does not block the rest
 *   left        for the laundry to write as it is
 */
#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/group.h"
#include "../object/resident.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "../swap/area.h"
#include "pool.h"
#include "state.h"

/* After this many rejects in a row, pages are only sampled, ever more rarely. */
#define REJECTS_TO_SAMPLE 8
#define MAX_SKIPS         256

/* Faults on an object wait while its pages are packed, so a round stores only this share. */
#define ROUND_SHARE 4

/* After this many clusters of stranded pages in a row, nothing is expected of the rest. */
#define CLUSTERS_TO_DESPAIR 2

/* Reprieves may run this many spills ahead of the frames that pay for them. */
#define SPILLS_AHEAD 3

/* One look at the head of the laundry. */
struct round {
	struct intake *intake;
	uint32_t limit, price_ns;
	unsigned stores_left;
	bool has_swap, has_cleaned;
	bool may_ask, asks; /* for the workspace */
	struct absorption result;
};

enum verdict {
	VERDICT_STORED,
	VERDICT_REJECTED, /* it does not pack */
	VERDICT_NO_ROOM,
	VERDICT_LATER,
};

static struct intake *intake_of(const struct domain *domain)
{
	return &domain->mm->pool->intakes[domain->number];
}

static bool has_room(struct ebb *mm, uint32_t limit)
{
	return pool_frames(mm) < limit && ebb_pool_can_grow(mm);
}

/*
 * A loop that overflows the pool would push out each entry just before its turn. So the pages for
 * which there is no room go straight on to a device.
 */
static enum log_name log_for(const struct round *round, const struct page *page)
{
	struct ebb *mm = page->object->mm;
	uint32_t early_limit = excess32(round->limit, 2 * ebb_spill_size(mm, round->limit));

	return page_is(page, PAGE_STREAMED) && round->has_swap &&
	                       ebb_pool_is_brimming(mm, early_limit)
	               ? LOG_OUTBOUND
	               : LOG_UNSWEPT;
}

/* The caller holds the packer's lock, which keeps the workspace until the entry does. */
static enum verdict pack_and_append(struct round *round, struct page *page, swap_slot_t *slot)
{
	struct ebb *mm = page->object->mm;
	struct packed data = ebb_pack(mm, page, round->price_ns);
	enum log_name log = log_for(round, page);
	struct entry entry = {.object = page->object,
	                      .index = page->index,
	                      .stamp = eviction_clock(mm),
	                      .payer = page_payer(mm, page)};

	if (!data.size) {
		round->asks |= round->may_ask && ebb_pack_needs_workspace(mm, page);
		return round->asks ? VERDICT_LATER : VERDICT_REJECTED;
	}
	/* The sweep never comes to outbound entries, so they must not seem worth one. */
	entry.effort = log == LOG_OUTBOUND || data.packing == PACKING_FILL ? PACKING_DENSEST
	                                                                   : data.packing;
	pool_lock(mm);
	*slot = ebb_entry_append(mm, log, &entry, data);
	pool_unlock(mm);
	return *slot == NO_SLOT ? VERDICT_NO_ROOM : VERDICT_STORED;
}

static enum verdict store(struct round *round, struct page *page)
{
	struct ebb *mm = page->object->mm;
	swap_slot_t slot = NO_SLOT;
	enum verdict verdict;

	if (!has_room(mm, round->limit))
		return VERDICT_NO_ROOM;
	ebb_mutex_lock(mm, &mm->pool->packer.lock);
	verdict = pack_and_append(round, page, &slot);
	ebb_mutex_unlock(mm, &mm->pool->packer.lock);
	if (verdict == VERDICT_STORED) {
		ebb_page_set_slot(page, slot, ebb_page_checksum(mm, page));
		ebb_ledger_note_store(mm);
		count(mm, pool_stores, 1);
		round->stores_left--;
	}
	return verdict;
}

/*
 * Nothing is known of a new page but that it is younger than the pool's entries, and a frame costs
 * one write either way. So if it cannot be packed, the pool pays for it: from its credit, or else
 * with a frame. But no frame of the pool would make room under a ceiling.
 */
static bool is_at_the_pools_expense(const struct page *page)
{
	return relaxed_load(page->object->mm->pool->logs.frames) > 1 &&
	       !page_is(page, PAGE_RETURNED | PAGE_STREAMED) && !ebb_page_has_ceiling(page);
}

/* Incompressible data is hardly even tried, as long as the device is all that is at stake. */
static enum verdict sample(struct round *round, struct page *page)
{
	struct intake *intake = round->intake;
	enum verdict verdict;

	if (intake->skips && round->has_swap && !is_at_the_pools_expense(page)) {
		intake->skips--;
		return VERDICT_REJECTED;
	}
	verdict = store(round, page);
	if (verdict == VERDICT_STORED || verdict == VERDICT_REJECTED) {
		bool rejected = verdict == VERDICT_REJECTED;

		intake->rejects = rejected ? min32(intake->rejects + 1, MAX_SKIPS) : 0;
		intake->skips = excess32(intake->rejects, REJECTS_TO_SAMPLE);
		count(page->object->mm, pool_rejects, rejected);
	}
	return verdict;
}

static place_t absorbed(struct round *round, struct page *page)
{
	ebb_page_clean(page);
	page_unset(page, PAGE_TO_DEVICE);
	count(page->object->mm, laundered, 1);
	relaxed_store(round->intake->stranded, 0);
	round->has_cleaned = true;
	round->result.pages++;
	return QUEUE_CACHE;
}

/* Those that only lack room go to the head, where they are the first to be recalled. */
static place_t strand(struct round *round, struct page *page, bool packs)
{
	(packs ? page_unset : page_set)(page, PAGE_TO_DEVICE);
	relaxed_store(round->intake->stranded, min32(round->intake->stranded + 1, UINT16_MAX));
	round->result.pages++;
	return packs ? QUEUE_STRANDED | AT_HEAD : QUEUE_STRANDED;
}

static place_t leave(struct page *page)
{
	page_set(page, PAGE_TO_DEVICE);
	return STAY;
}

static place_t reject(struct round *round, struct page *page)
{
	struct ebb *mm = page->object->mm;
	bool in_credit;

	if (!round->has_swap)
		return strand(round, page, false);
	if (!is_at_the_pools_expense(page))
		return leave(page);

	/* The pool is behind. A round that has done something is followed by a try at spilling. */
	if (ebb_ledger_debt(mm) >= SPILLS_AHEAD * ebb_spill_size(mm, 0)) {
		round->result.wait = round->result.pages || ebb_spill_is_under_way(mm);
		return round->result.wait ? STAY : leave(page);
	}
	in_credit = ebb_ledger_in_credit(mm);
	ebb_ledger_charge_frame(mm);
	if (in_credit)
		return leave(page);
	relaxed_store(page->stamp, eviction_clock(mm));
	round->result.pages++;
	return QUEUE_INACTIVE;
}

static place_t turn_away(struct round *round, struct page *page)
{
	if (round->has_cleaned)
		round->stores_left = 0; /* the next round may find frames among those pages */
	else if (!round->has_swap)
		return strand(round, page, true);
	else
		round->result.wait = round->limit && ebb_spill_is_under_way(page->object->mm);
	return STAY;
}

static place_t offer(struct batch *batch, struct page *page)
{
	struct round *round = batch->context;

	if (ebb_page_is_zero(batch->mm, page)) {
		count(batch->mm, zero_pages, 1);
		return absorbed(round, page);
	}
	if (!round->stores_left || round->asks || round->result.wait ||
	    (round->has_swap && page_is(page, PAGE_TO_DEVICE)))
		return STAY;
	if (round->has_swap && ebb_page_has_had_its_share_of_the_pool(page))
		return leave(page);
	switch (sample(round, page)) {
	case VERDICT_STORED:
		return absorbed(round, page);
	case VERDICT_REJECTED:
		return reject(round, page);
	case VERDICT_NO_ROOM:
		return turn_away(round, page);
	default:
		return STAY;
	}
}

static void run_round(struct domain *domain, struct round *round)
{
	struct batch batch;

	/* Frames for the entries, if the pool is likely to take any. */
	if ((!round->intake->skips || !round->has_swap || pool_frames(domain->mm) > 1) &&
	    pool_frames(domain->mm) < round->limit)
		ebb_upcall_restock(domain->mm, round->stores_left);
	batch_init(&batch, domain->mm, round);
	ebb_batch_pick(&batch, domain, QUEUE_LAUNDRY, true, domain->cluster);
	ebb_batch_visit(&batch, offer);
}

struct absorption ebb_pool_absorb(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct round round = {
		.intake = intake_of(domain),
		.limit = ebb_pool_limit(mm),
		.stores_left = domain->cluster / ROUND_SHARE,
		.has_swap = relaxed_load(mm->swap->writable),
		.may_ask = true,
	};

	round.price_ns = ebb_price_to_store(mm, round.limit);
	relaxed_store(mm->pool->price_ns, round.price_ns);
	run_round(domain, &round);
	if (round.asks) {
		round.may_ask = round.asks = false;
		if (round.limit > 2 * mm->os->dense_codec->frames)
			ebb_workspace_open(mm);
		run_round(domain, &round);
		ebb_workspace_close_if_idle(mm);
	}
	return round.result;
}

uint32_t ebb_pool_prospect(const struct domain *domain)
{
	return relaxed_load(intake_of(domain)->stranded) < CLUSTERS_TO_DESPAIR * domain->cluster
	               ? queue_length(domain, QUEUE_LAUNDRY)
	               : 0;
}

struct recall {
	uint32_t slots; /* that are free, and not spoken for */
	bool has_room;
};

static place_t recall_page(struct batch *batch, struct page *page)
{
	struct recall *recall = batch->context;

	if (recall->slots)
		recall->slots--;
	else if (!recall->has_room || page_is(page, PAGE_TO_DEVICE))
		return STAY;
	return QUEUE_LAUNDRY | AT_HEAD;
}

void ebb_pool_recall_stranded(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	uint32_t waiting = queue_length(domain, QUEUE_LAUNDRY);
	struct recall recall;
	struct batch batch;

	if (!queue_length(domain, QUEUE_STRANDED) || waiting >= domain->cluster)
		return;
	recall.slots = excess32(relaxed_load(mm->swap->writable), waiting);
	recall.has_room = has_room(mm, ebb_pool_limit(mm));
	if (!recall.slots && !recall.has_room)
		return;
	batch_init(&batch, mm, &recall);
	ebb_batch_pick(&batch, domain, QUEUE_STRANDED, true, domain->cluster);
	ebb_batch_visit(&batch, recall_page);
}
