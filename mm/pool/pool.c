#include "pool.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/resident.h"
#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
#include "../swap/area.h"
#include "entry_log.h"

/* A page that packs worse than this is not worth the time. */
#define MAX_PACKED (EBB_PAGE_SIZE * 2 / 3)

/* After this many rejects in a row, pages are only sampled, ever more rarely. */
#define REJECTS_TO_SAMPLE 8
#define MAX_SKIPS         256

/* An entry that has lain through this many turnovers of RAM is of no benefit. */
#define COLD_TURNOVERS 4

#define MIN_FRAMES_TO_COMPACT 8
#define COMPACT_BELOW_PERCENT 80

static struct packer *packer_of(const struct domain *domain)
{
	return &domain->mm->pool->packers[domain->number];
}

void ebb_pool_init(struct ebb *mm)
{
	mm->pool->lock.rank = RANK_POOL;
	mm->pool->frames = EMPTY_QUEUE;
	if (!mm->os->compress || !mm->os->decompress)
		return;
	mm->pool->scratch = ebb_alloc(mm, MAX_PACKED, EBB_NOWAIT);
	for_each_domain(domain, mm) {
		packer_of(domain)->packed = ebb_alloc(mm, MAX_PACKED, EBB_NOWAIT);
		require(mm, mm->pool->scratch && packer_of(domain)->packed);
	}
}

/* vm.compress, or less if so much is wired that programs would be left too little. */
static uint32_t frame_limit(struct ebb *mm)
{
	uint32_t spare = relaxed_load(mm->pool->frames.length), kept = mm->frames / 16;

	if (!mm->pool->scratch)
		return 0;
	for_each_domain(domain, mm) {
		spare += domain_pageable(domain);
		kept += domain_oom_threshold(domain) + 4 * domain->cluster;
	}
	return min32((uint32_t)((uint64_t)mm->frames * tunable(mm, TUNE_COMPRESS) / 100),
	             excess32(spare, kept));
}

/*
 * A stream's pages stop short of the level at which the pool writes back. A loop that overflows the
 * pool would push out each entry just before its turn.
 */
static bool has_room_for(struct ebb *mm, const struct page *page)
{
	uint32_t limit = frame_limit(mm);

	if (page_is(page, PAGE_STREAMED))
		limit -= limit / 16;
	return relaxed_load(mm->pool->frames.length) < limit && ebb_pool_can_grow(mm);
}

/* Returns the packed size, or 0. Incompressible data is hardly even tried. */
static size_t pack(struct domain *domain, const struct page *page)
{
	struct ebb *mm = domain->mm;
	struct packer *packer = packer_of(domain);
	size_t size;

	if (packer->skips) {
		packer->skips--;
		return 0;
	}
	size = mm->os->compress(mm->context, domain->number, page_data(mm, page), packer->packed,
	                        MAX_PACKED);
	packer->rejects = size ? 0 : min32(packer->rejects + 1, MAX_SKIPS);
	packer->skips = excess32(packer->rejects, REJECTS_TO_SAMPLE);
	count(mm, pool_rejects, !size);
	return size;
}

/* Packs a dirty page and gives it the slot, if it packs well and there is room. */
static bool store(struct page *page)
{
	struct ebb *mm = page->object->mm;
	struct domain *domain = page_domain(mm, page);
	struct entry entry = {page->object, page->index, eviction_clock(mm), 0};
	swap_slot_t slot;

	if (!has_room_for(mm, page))
		return false;
	entry.size = (uint32_t)pack(domain, page);
	if (!entry.size) {
		page_set(page, PAGE_TO_DEVICE);
		return false;
	}
	ebb_mutex_lock(mm, &mm->pool->lock);
	slot = ebb_entry_append(mm, &entry, packer_of(domain)->packed);
	ebb_mutex_unlock(mm, &mm->pool->lock);
	if (slot == NO_SLOT)
		return false;
	ebb_page_set_slot(page, slot, 0);
	count(mm, pool_stores, 1);
	return true;
}

/* Frees frames for a cluster's entries, if the pool is likely to take any. */
static void restock(struct domain *domain)
{
	if (!packer_of(domain)->skips &&
	    relaxed_load(domain->mm->pool->frames.length) < frame_limit(domain->mm))
		ebb_upcall_restock(domain->mm, domain->cluster / 4);
}

/* Cleans a page without a device, if it can: zeros need no copy, and the pool may take the rest. */
static place_t absorb(struct batch *batch, struct page *page)
{
	unsigned *absorbed = batch->context;

	if (ebb_page_is_zero(batch->mm, page))
		count(batch->mm, zero_pages, 1);
	else if (page_is(page, PAGE_TO_DEVICE) || !store(page))
		return STAY;
	ebb_page_clean(page);
	count(batch->mm, laundered, 1);
	++*absorbed;
	return QUEUE_CACHE;
}

unsigned ebb_pool_absorb(struct domain *domain)
{
	unsigned absorbed = 0;
	struct batch batch;

	restock(domain);
	batch_init(&batch, domain->mm, &absorbed);
	ebb_batch_pick(&batch, domain, QUEUE_LAUNDRY, true, domain->cluster);
	ebb_batch_visit(&batch, absorb);
	return absorbed;
}

static bool load(struct ebb *mm, swap_slot_t slot, struct page *page)
{
	bool whole;

	ebb_mutex_lock(mm, &mm->pool->lock);
	whole = mm->os->decompress(mm->context, ebb_entry_data(mm, slot),
	                           ebb_entry_at(mm, slot)->size, page_data(mm, page));
	ebb_mutex_unlock(mm, &mm->pool->lock);
	if (!whole) {
		count(mm, io_errors, 1);
		ebb_log(mm, "a page in the compressed pool is damaged");
	}
	return whole;
}

int ebb_pool_pagein(struct view *view, page_index_t index, int heading)
{
	struct ebb *mm = view->object->mm;
	struct page *page = ebb_page_bring_back(view, index, false, heading);

	if (!page)
		return -EBB_ENOMEM;
	if (!load(mm, view_record(view, index)->slot, page)) {
		ebb_page_withdraw(page, 0);
		ebb_page_free(mm, page);
		return -EBB_EIO;
	}
	count(mm, pool_loads, 1);
	ebb_page_dirty(page); /* keeping both forms in RAM would be a waste */
	ebb_queue_move(mm, page, QUEUE_INACTIVE);
	return 0;
}

void ebb_pool_free(struct ebb *mm, swap_slot_t slot)
{
	ebb_mutex_lock(mm, &mm->pool->lock);
	ebb_entry_kill(mm, slot);
	ebb_mutex_unlock(mm, &mm->pool->lock);
}

bool ebb_pool_holds(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
                    page_index_t index)
{
	bool holds;

	ebb_mutex_lock(mm, &mm->pool->lock);
	holds = ebb_entry_at(mm, slot)->object == object && ebb_entry_at(mm, slot)->index == index;
	ebb_mutex_unlock(mm, &mm->pool->lock);
	return holds;
}

enum chore {
	CHORE_NONE,
	CHORE_COMPACT,
	CHORE_WRITE_BACK,
};

static enum chore chore_for(struct domain *domain, const struct entry *oldest)
{
	struct ebb *mm = domain->mm;
	uint32_t frames = mm->pool->frames.length, limit = frame_limit(mm);
	bool cold = eviction_clock(mm) - oldest->stamp > COLD_TURNOVERS * mm->frames;
	bool holed = frames >= MIN_FRAMES_TO_COMPACT &&
	             mm->pool->live_bytes * 100 <
	                     (uint64_t)frames * EBB_PAGE_SIZE * COMPACT_BELOW_PERCENT;
	bool can_write = queue_length(domain, QUEUE_LAUNDRY) <
	                 min32(2 * domain->cluster, relaxed_load(mm->swap->writable));

	if (can_write && (cold || (!holed && frames >= limit - limit / 32)))
		return CHORE_WRITE_BACK;
	return holed ? CHORE_COMPACT : CHORE_NONE;
}

/* The object is locked, and `record` names the entry. */
static bool compact(struct ebb_object *object, page_index_t index, struct record record)
{
	struct ebb *mm = object->mm;
	struct record moved = record;

	ebb_mutex_lock(mm, &mm->pool->lock);
	moved.slot = ebb_entry_append(mm, ebb_entry_at(mm, record.slot),
	                              ebb_entry_data(mm, record.slot));
	if (moved.slot != NO_SLOT)
		ebb_entry_kill(mm, record.slot);
	ebb_mutex_unlock(mm, &mm->pool->lock);
	if (moved.slot != NO_SLOT)
		ebb_records_replace(object, index, record, moved);
	return moved.slot != NO_SLOT;
}

/* Unpacks a page into the laundry, from where it takes the usual way to a device. */
static bool write_back(struct view *view, page_index_t index, struct record record)
{
	struct ebb *mm = view->object->mm;
	struct page *page = record_page(mm, &record);

	if (!page) {
		page = ebb_pool_can_grow(mm) ? ebb_page_alloc(mm, CLAIM_RESERVE) : NULL;
		if (!page)
			return false;
		if (!load(mm, record.slot, page)) {
			ebb_page_free(mm, page);
			return false;
		}
		if (!ebb_page_install(page, view, index))
			return false;
		relaxed_store(page->stamp, eviction_clock(mm) - LONG_AGO);
		ebb_queue_move(mm, page, QUEUE_LAUNDRY);
	}
	page_set(page, PAGE_TO_DEVICE);
	ebb_page_dirty(page);
	count(mm, pool_writebacks, 1);
	return true;
}

/* The entry may have died since it was chosen, which does as well. */
static bool do_chore(enum chore chore, swap_slot_t slot, const struct entry *entry)
{
	bool done = true;

	object_lock(entry->object);
	for_each_item(struct view, view, &entry->object->views) {
		const struct record *record = view_record(view, entry->index);

		if (record && record->slot == slot) {
			done = chore == CHORE_COMPACT
			               ? compact(entry->object, entry->index, *record)
			               : write_back(view, entry->index, *record);
			break;
		}
	}
	object_unlock(entry->object);
	ebb_object_release(entry->object, 1);
	return done;
}

static bool tend_oldest(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	enum chore chore = CHORE_NONE;
	swap_slot_t slot = NO_SLOT;
	struct entry entry = {0};

	ebb_mutex_lock(mm, &mm->pool->lock);
	if (mm->pool->frames.length) {
		slot = ebb_entry_oldest(mm);
		entry = *ebb_entry_at(mm, slot);
		chore = chore_for(domain, &entry);
	}
	if (chore != CHORE_NONE)
		object_hold(entry.object);
	ebb_mutex_unlock(mm, &mm->pool->lock);
	if (chore == CHORE_NONE)
		return false;
	ebb_upcall_restock(mm, 1);
	return do_chore(chore, slot, &entry);
}

bool ebb_pool_tend(struct domain *domain)
{
	unsigned done = 0;

	while (done < domain->cluster && relaxed_load(domain->mm->pool->frames.length) &&
	       tend_oldest(domain))
		done++;
	return done > 0;
}
