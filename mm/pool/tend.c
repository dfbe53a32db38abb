/*
 * Keeping the pool small. In order of cost, it can close its holes, pack old entries more densely,
 * and spill the coldest to a device. One sweep does the first two.
 */
#include "../frame/content.h"
#include "../object/resident.h"
#include "../object/sharing.h"
#include "../reclaim/shortage.h"
#include "../support/counters.h"
#include "pool.h"
#include "state.h"

/* A sweep moves every entry, so it is made for repacking only if this share of them can gain. */
#define REPACK_SHARE 16
/* Entries that have waited for less than this share of RAM's turnover may well be loaded soon. */
#define YOUTH_SHARE 8

struct sweep {
	struct ebb *mm;
	bool repacks_pay[CONTENT_COUNT];
	unsigned repacks;
};

static bool is_ripe(const struct sweep *sweep, const struct entry *entry)
{
	return eviction_clock(sweep->mm) - entry->stamp >= sweep->mm->frames / YOUTH_SHARE;
}

/* The caller holds the pool's lock. */
static bool is_due(const struct sweep *sweep, const struct entry *next)
{
	struct pool *pool = sweep->mm->pool;
	uint32_t gainers = 0;

	if (next->destination != NO_SLOT)
		return false;
	pool->is_holed = ebb_entry_logs_are_holed(sweep->mm);
	if (pool->is_holed)
		return true;
	for (enum content content = 0; content < CONTENT_COUNT; content++)
		gainers += sweep->repacks_pay[content] ? pool->logs.repackable[content] : 0;
	return gainers > pool->logs.entries / REPACK_SHARE && is_ripe(sweep, next);
}

/* The smaller of an entry's data and its page packed anew. The caller holds the packer's lock. */
static struct packed repacked(struct sweep *sweep, struct record record)
{
	struct ebb *mm = sweep->mm;
	struct packed old, fresh;
	bool whole;

	pool_lock(mm);
	old = ebb_entry_data(mm, record.slot);
	whole = mm->pool->packer.is_open && ebb_unpack(mm, old, mm->pool->packer.spare);
	pool_unlock(mm);
	if (!whole)
		return old;
	fresh = ebb_pack_spare(mm);
	sweep->repacks++;
	if (!fresh.size || fresh.size >= old.size)
		return old;
	count(mm, pool_repacks, 1);
	return fresh;
}

/* The object's lock keeps the entry alive. Returns false if there is no frame to move it to. */
static bool move(struct sweep *sweep, struct record *place, struct entry entry)
{
	struct ebb *mm = sweep->mm;
	struct record record = *place;
	bool anew =
		sweep->repacks_pay[entry.content] && !entry.is_densest && is_ripe(sweep, &entry);
	struct record moved = record;
	struct packed data;

	if (anew) {
		ebb_mutex_lock(mm, &mm->pool->packer.lock);
		data = repacked(sweep, record);
	}
	pool_lock(mm);
	entry = *ebb_entry_at(mm, record.slot); /* its payer may have changed */
	entry.is_densest |= anew;
	moved.slot = ebb_entry_append(mm, LOG_SWEPT, &entry,
	                              anew ? data : ebb_entry_data(mm, record.slot),
	                              ebb_entry_rent_stamp(mm, record.slot));
	if (moved.slot != NO_SLOT)
		ebb_entry_kill(mm, record.slot);
	pool_unlock(mm);
	if (anew)
		ebb_mutex_unlock(mm, &mm->pool->packer.lock);
	if (moved.slot != NO_SLOT)
		ebb_records_update(place, entry.index, moved);
	return moved.slot != NO_SLOT;
}

/* Returns false if the sweep is not to go on. */
static bool sweep_entry(struct sweep *sweep)
{
	struct ebb *mm = sweep->mm;
	struct entry entry;
	struct view *view;
	swap_slot_t slot;
	bool moved = true;

	pool_lock(mm);
	slot = ebb_entry_to_sweep(mm);
	if (slot == NO_SLOT || !is_due(sweep, ebb_entry_at(mm, slot))) {
		mm->pool->is_holed = false;
		pool_unlock(mm);
		return false;
	}
	view = ebb_entry_visit(mm, slot, &entry);
	if (view) {
		struct record *record = view_record(view, entry.index);
		struct page *page = record_page(mm, record);

		if (page && page_in_service(page) && is_ripe(sweep, &entry))
			ebb_page_dirty(page); /* it has stayed, so its copy only squats */
		else
			moved = move(sweep, record, entry);
	}
	ebb_entry_leave(&entry);
	return moved;
}

static bool sweep_some(struct domain *domain, struct prices prices)
{
	struct sweep sweep = {.mm = domain->mm};
	unsigned done = 0;

	for (enum content content = 0; content < CONTENT_COUNT; content++)
		sweep.repacks_pay[content] = ebb_repacking_pays(domain->mm, content, prices);
	for (; done < 2 * domain->cluster && sweep.repacks < domain->cluster / 4; done++) {
		if (!ebb_pool_can_grow(domain->mm))
			ebb_frames_restock(domain->mm, NULL, 1);
		if (!sweep_entry(&sweep))
			break;
	}
	return done > 0;
}

static bool spill_if_due(struct domain *domain, uint32_t limit, bool is_sweeping)
{
	struct ebb *mm = domain->mm;
	uint32_t slots = ebb_spill_size(mm, limit);

	if (ebb_entry_log_frames(mm, LOG_OUTBOUND) > slots)
		return ebb_spill_start(domain, slots, LOG_OUTBOUND);
	if (is_sweeping && pool_frames(mm) < limit && !ebb_pool_owes(mm, 2 * slots))
		return false;
	return (ebb_pool_is_brimming(mm, limit) || ebb_pool_owes(mm, slots)) &&
	       ebb_spill_start(domain, slots, LOG_UNSWEPT);
}

static bool shrink(struct domain *domain, uint32_t limit)
{
	struct ebb *mm = domain->mm;
	struct prices prices = limit ? ebb_pool_prices(mm, limit, false) : (struct prices){0};
	bool is_sweeping;

	if (mm->pool->packer.dense && !relaxed_load(mm->pool->packer.is_open) &&
	    pool_frames(mm) > 4 * mm->pool->packer.dense->frames &&
	    ebb_density_may_pay(mm, prices)) {
		ebb_workspace_open(mm);
		ebb_workspace_close_if_idle(mm);
	}
	is_sweeping = sweep_some(domain, prices);
	return spill_if_due(domain, limit, is_sweeping) || is_sweeping;
}

/* Whoever tends it looks once more for a completed spill, whose signal may have gone to another. */
uint64_t ebb_pool_tend(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct pool *pool = mm->pool;
	bool busy;

	ebb_workspace_close_if_idle(mm);
	if (!relaxed_load(pool->logs.entries) && !ebb_spill_is_under_way(mm))
		return EBB_FOREVER;
	if (__atomic_exchange_n(&pool->is_tended, true, __ATOMIC_SEQ_CST))
		return EBB_FOREVER;
	busy = ebb_spill_finish(mm);
	if (relaxed_load(pool->logs.entries))
		busy |= shrink(domain, ebb_pool_limit(mm));
	__atomic_store_n(&pool->is_tended, false, __ATOMIC_SEQ_CST);
	return busy || __atomic_load_n(&pool->spill.completed, __ATOMIC_SEQ_CST) ? 0 : EBB_FOREVER;
}
