/*
 * Keeping the pool small. In order of cost, it can close its holes, compress old entries more
 * densely, and write the coldest back to a device. One compaction does the first two.
 */
#include "../frame/content.h"
#include "../object/resident.h"
#include "../object/sharing.h"
#include "../reclaim/direct.h"
#include "../support/counters.h"
#include "pool.h"
#include "state.h"

/* Compaction moves every entry, so it is made for recompressing only if this share of them can
 * gain. */
#define RECOMPRESS_SHARE 16
/* Entries that have waited for less than this share of RAM's turnover may well be loaded soon. */
#define YOUTH_SHARE 8

struct compaction {
	struct ebb *mm;
	bool recompressions_pay[CONTENT_COUNT];
	unsigned recompressions;
};

static bool is_ripe(const struct compaction *compaction, const struct entry *entry)
{
	return eviction_clock(compaction->mm) - entry->stamp >=
	       compaction->mm->frames / YOUTH_SHARE;
}

/* The caller holds the pool's lock. */
static bool is_due(const struct compaction *compaction, const struct entry *next)
{
	struct pool *pool = compaction->mm->pool;
	uint32_t gainers = 0;

	if (next->destination != NO_SLOT)
		return false;
	pool->is_holed = ebb_entry_logs_are_holed(compaction->mm);
	if (pool->is_holed)
		return true;
	for (enum content content = 0; content < CONTENT_COUNT; content++)
		gainers += compaction->recompressions_pay[content]
		                   ? pool->logs.recompressible[content]
		                   : 0;
	return gainers > pool->logs.entries / RECOMPRESS_SHARE && is_ripe(compaction, next);
}

/* The smaller of an entry's data and its page compressed anew. The caller holds the compressor's
 * lock. */
static struct compressed recompressed(struct compaction *compaction, struct record record)
{
	struct ebb *mm = compaction->mm;
	struct compressed old, fresh;
	bool whole;

	pool_lock(mm);
	old = ebb_entry_data(mm, record.slot);
	whole = mm->pool->compressor.is_open && ebb_decompress(mm, old, mm->pool->compressor.spare);
	pool_unlock(mm);
	if (!whole)
		return old;
	fresh = ebb_compress_spare(mm);
	compaction->recompressions++;
	if (!fresh.size || fresh.size >= old.size)
		return old;
	count(mm, pool_repacks, 1);
	return fresh;
}

/* Moves an entry, in the densest form. Returns NO_SLOT if there is no frame to move it to. */
static swap_slot_t repack(struct compaction *compaction, struct record record)
{
	struct ebb *mm = compaction->mm;
	struct compressed data;
	struct entry entry;
	swap_slot_t moved;

	ebb_mutex_lock(mm, &mm->pool->compressor.lock);
	data = recompressed(compaction, record);
	pool_lock(mm);
	entry = *ebb_entry_at(mm, record.slot);
	entry.is_densest = true;
	moved = ebb_entry_append(mm, LOG_COMPACTED, &entry, data,
	                         ebb_entry_rent_stamp(mm, record.slot));
	if (moved != NO_SLOT)
		ebb_entry_kill(mm, record.slot);
	pool_unlock(mm);
	ebb_mutex_unlock(mm, &mm->pool->compressor.lock);
	return moved;
}

/* The object's lock keeps the entry alive. Returns false if there is no frame to move it to. */
static bool move(struct compaction *compaction, struct record *place, const struct entry *entry)
{
	struct ebb *mm = compaction->mm;
	struct record moved = *place;

	if (compaction->recompressions_pay[entry->content] && !entry->is_densest &&
	    is_ripe(compaction, entry)) {
		moved.slot = repack(compaction, moved);
	} else {
		pool_lock(mm);
		moved.slot = ebb_entry_move(mm, moved.slot);
		pool_unlock(mm);
	}
	if (moved.slot != NO_SLOT)
		ebb_records_update(place, entry->index, moved);
	return moved.slot != NO_SLOT;
}

/* Returns false if the compaction is not to go on. */
static bool compact_entry(struct compaction *compaction)
{
	struct ebb *mm = compaction->mm;
	struct entry entry;
	struct view *view;
	swap_slot_t slot;
	bool moved = true;

	pool_lock(mm);
	slot = ebb_entry_to_compact(mm);
	if (slot == NO_SLOT || !is_due(compaction, ebb_entry_at(mm, slot))) {
		mm->pool->is_holed = false;
		pool_unlock(mm);
		return false;
	}
	view = ebb_entry_visit(mm, slot, &entry);
	if (view) {
		struct record *record = view_record(view, entry.index);
		struct page *page = record_page(mm, record);

		if (page && page_in_service(page) && is_ripe(compaction, &entry))
			ebb_page_dirty(page); /* it has stayed, so its copy only squats */
		else
			moved = move(compaction, record, &entry);
	}
	ebb_entry_leave(&entry);
	return moved;
}

static bool compact_some(struct domain *domain, struct prices prices)
{
	struct compaction compaction = {.mm = domain->mm};
	unsigned done = 0;

	for (enum content content = 0; content < CONTENT_COUNT; content++)
		compaction.recompressions_pay[content] =
			ebb_recompressing_pays(domain->mm, content, prices);
	for (; done < 2 * domain->cluster && compaction.recompressions < domain->cluster / 4;
	     done++) {
		if (!ebb_pool_can_grow(domain->mm))
			ebb_direct_reclaim(domain->mm, NULL, 1);
		if (!compact_entry(&compaction))
			break;
	}
	return done > 0;
}

static bool writeback_if_due(struct domain *domain, uint32_t limit, bool is_compacting)
{
	struct ebb *mm = domain->mm;
	uint32_t slots = ebb_writeback_size(mm, limit);

	if (ebb_entry_log_frames(mm, LOG_OUTBOUND) > slots)
		return ebb_writeback_start(domain, slots, LOG_OUTBOUND);
	if (is_compacting && pool_frames(mm) < limit && !ebb_pool_owes(mm, 2 * slots))
		return false;
	return (ebb_pool_is_brimming(mm, limit) || ebb_pool_owes(mm, slots)) &&
	       ebb_writeback_start(domain, slots, LOG_OPEN);
}

static bool shrink(struct domain *domain, uint32_t limit)
{
	struct ebb *mm = domain->mm;
	struct prices prices = limit ? ebb_pool_prices(mm, limit, false) : (struct prices){0};
	bool is_compacting;

	if (mm->pool->compressor.dense && !relaxed_load(mm->pool->compressor.is_open) &&
	    pool_frames(mm) > 4 * mm->pool->compressor.dense->frames &&
	    ebb_density_may_pay(mm, prices)) {
		ebb_workspace_open(mm);
		ebb_workspace_close_if_idle(mm);
	}
	is_compacting = compact_some(domain, prices);
	return writeback_if_due(domain, limit, is_compacting) || is_compacting;
}

/* Whoever shrinks it looks once more for a completed writeback, whose signal may have gone to
 * another. */
uint64_t ebb_pool_shrink(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct pool *pool = mm->pool;
	bool busy;

	ebb_workspace_close_if_idle(mm);
	if (!relaxed_load(pool->logs.entries) && !ebb_writeback_is_under_way(mm))
		return EBB_FOREVER;
	if (__atomic_exchange_n(&pool->is_shrinking, true, __ATOMIC_SEQ_CST))
		return EBB_FOREVER;
	busy = ebb_writeback_finish(mm);
	if (relaxed_load(pool->logs.entries))
		busy |= shrink(domain, ebb_pool_limit(mm));
	__atomic_store_n(&pool->is_shrinking, false, __ATOMIC_SEQ_CST);
	return busy || __atomic_load_n(&pool->writeback.completed, __ATOMIC_SEQ_CST) ? 0
	                                                                             : EBB_FOREVER;
}
