/* How pages enter the pool. */
#include "../frame/content.h"
#include "../object/account.h"
#include "../object/resident.h"
#include "../reclaim/shortage.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "pool.h"
#include "state.h"

/* After this many rejects in a row, pages are only sampled, ever more rarely. */
#define REJECTS_TO_SAMPLE 8
#define MAX_SKIPS         256

/* Faults on an object wait while its pages are packed, so a round stores only this share. */
#define ROUND_SHARE 4

/* Reprieves may run this many spills ahead of the frames that pay for them. */
#define SPILLS_AHEAD 3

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
static enum log_name log_for(const struct intake *intake, const struct page *page)
{
	struct ebb *mm = page->object->mm;
	uint32_t early_limit = excess32(intake->limit, 2 * ebb_spill_size(mm, intake->limit));

	return page_is(page, PAGE_STREAMED) && intake->has_swap &&
	                       ebb_pool_is_brimming(mm, early_limit)
	               ? LOG_OUTBOUND
	               : LOG_UNSWEPT;
}

/* The caller holds the packer's lock, which keeps the workspace until the entry does. */
static enum store_result pack_and_append(struct intake *intake, struct page *page,
                                         swap_slot_t *slot)
{
	struct ebb *mm = page->object->mm;
	struct packed data = ebb_pack(mm, page, intake->price_ns);
	enum log_name log = log_for(intake, page);
	struct entry entry = {
		.object = page->object, .index = page->index, .stamp = eviction_clock(mm)};

	if (!data.size) {
		intake->asks |= intake->may_ask && ebb_pack_needs_workspace(mm, page);
		return intake->asks ? STORE_AGAIN : STORE_REJECTED;
	}
	/* The sweep never comes to outbound entries, so they must not seem worth one. */
	entry.effort =
		log == LOG_OUTBOUND || data.packing == PACKING_FILL ? PACKING_DENSE : data.packing;
	pool_lock(mm);
	entry.payer = page_payer(mm, page); /* under the lock, or hand_over() could miss it */
	*slot = ebb_entry_append(mm, log, &entry, data);
	pool_unlock(mm);
	return *slot == NO_SLOT ? STORE_NO_ROOM : STORE_DONE;
}

static enum store_result store(struct intake *intake, struct page *page)
{
	struct ebb *mm = page->object->mm;
	swap_slot_t slot = NO_SLOT;
	enum store_result result;

	if (!has_room(mm, intake->limit))
		return STORE_NO_ROOM;
	ebb_mutex_lock(mm, &mm->pool->packer.lock);
	result = pack_and_append(intake, page, &slot);
	ebb_mutex_unlock(mm, &mm->pool->packer.lock);
	if (result == STORE_DONE) {
		ebb_page_set_slot(page, slot, ebb_page_checksum(mm, page));
		ebb_ledger_note_store(mm);
		count(mm, pool_stores, 1);
		intake->stores_left--;
		intake->has_taken = true;
	}
	return result;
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
static enum store_result sample(struct intake *intake, struct page *page)
{
	enum store_result result;

	if (intake->skips && intake->has_swap && !is_at_the_pools_expense(page)) {
		intake->skips--;
		return STORE_REJECTED;
	}
	result = store(intake, page);
	if (result == STORE_DONE || result == STORE_REJECTED) {
		bool rejected = result == STORE_REJECTED;

		intake->rejects = rejected ? min32(intake->rejects + 1, MAX_SKIPS) : 0;
		intake->skips = excess32(intake->rejects, REJECTS_TO_SAMPLE);
		count(page->object->mm, pool_rejects, rejected);
	}
	return result;
}

static enum store_result reject(struct intake *intake, struct page *page)
{
	struct ebb *mm = page->object->mm;
	bool in_credit;

	if (!intake->has_swap || !is_at_the_pools_expense(page))
		return STORE_REJECTED;

	/* The pool is behind. A round that has done something is followed by a try at spilling. */
	if (ebb_ledger_debt(mm) >= SPILLS_AHEAD * ebb_spill_size(mm, 0))
		return intake->has_taken || ebb_spill_is_under_way(mm) ? STORE_LATER
		                                                       : STORE_REJECTED;
	in_credit = ebb_ledger_in_credit(mm);
	ebb_ledger_charge_frame(mm);
	intake->has_taken |= !in_credit;
	return in_credit ? STORE_REJECTED : STORE_KEEP;
}

enum store_result ebb_pool_store(struct page *page)
{
	struct ebb *mm = page->object->mm;
	struct intake *intake = intake_of(page_domain(mm, page));
	enum store_result result;

	if (!intake->stores_left)
		return STORE_LATER;
	if (intake->has_swap && ebb_page_has_had_its_share_of_the_pool(page))
		return STORE_REJECTED;
	result = sample(intake, page);
	if (result == STORE_NO_ROOM && intake->has_swap && intake->limit &&
	    ebb_spill_is_under_way(mm))
		return STORE_LATER;
	return result == STORE_REJECTED ? reject(intake, page) : result;
}

void ebb_pool_prepare(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct intake *intake = intake_of(domain);

	intake->limit = ebb_pool_limit(mm);
	intake->stores_left = domain->cluster / ROUND_SHARE;
	intake->has_swap = relaxed_load(mm->swap->writable);
	intake->has_taken = false;
	intake->price_ns = ebb_price_to_store(mm, intake->limit);
	relaxed_store(mm->pool->price_ns, intake->price_ns);
	if (intake->asks && intake->limit > 2 * mm->pool->packer.dense->frames)
		ebb_workspace_open(mm);
	intake->may_ask = !intake->asks;
	intake->asks = false;

	/* Frames for the entries, if the pool is likely to take any. */
	if ((!intake->skips || !intake->has_swap || pool_frames(mm) > 1) &&
	    pool_frames(mm) < intake->limit)
		ebb_frames_restock(mm, NULL, intake->stores_left);
}

bool ebb_pool_can_store(struct ebb *mm)
{
	return has_room(mm, ebb_pool_limit(mm));
}
