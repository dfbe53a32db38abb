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
/* Faults wait while an object's entries are moved, so its lock is dropped after this many. */
#define RUN_ENTRIES 16

struct compaction {
	struct ebb *mm;
	enum codec denser[CONTENT_COUNT]; /* entries by quicker codecs are to be recompressed */
	unsigned steps_left, recompressions_left;
};

static bool is_ripe(const struct compaction *compaction, const struct entry *entry)
{
	return eviction_clock(compaction->mm) - entry->stamp >=
	       compaction->mm->frames / YOUTH_SHARE;
}

static uint32_t count_gainers(const struct compaction *compaction)
{
	uint32_t gainers = 0;

	for (enum content content = 0; content < CONTENT_COUNT; content++)
		for (enum codec codec = 0; codec < compaction->denser[content]; codec++)
			gainers += compaction->mm->pool->logs.recompressible[content][codec];
	return gainers;
}

/* The entry to move next, or NO_SLOT. The caller holds the pool's lock. */
static swap_slot_t next_due(const struct compaction *compaction)
{
	struct ebb *mm = compaction->mm;
	struct pool *pool = mm->pool;
	swap_slot_t slot = ebb_entry_to_compact(mm);
	const struct entry *next = slot == NO_SLOT ? NULL : ebb_entry_at(mm, slot);

	if (!next || next->destination != NO_SLOT) {
		pool->is_holed = false;
		return NO_SLOT;
	}
	pool->is_holed = ebb_entry_logs_are_holed(mm, false);
	if (pool->is_holed || (count_gainers(compaction) > pool->logs.entries / RECOMPRESS_SHARE &&
	                       is_ripe(compaction, next)))
		return slot;
	return NO_SLOT;
}

/* The smaller of an entry's data and its page compressed anew. The caller holds the compressor's
 * lock. */
static struct compressed recompressed(struct compaction *compaction, struct record record)
{
	struct ebb *mm = compaction->mm;
	struct compressed old, fresh;
	enum content content;
	bool whole;

	pool_lock(mm);
	old = ebb_entry_data(mm, record.slot);
	content = ebb_entry_at(mm, record.slot)->content;
	whole = ebb_decompress(mm, old, mm->pool->compressor.spare);
	pool_unlock(mm);
	if (!whole)
		return old;
	fresh = ebb_compress_spare(mm, compaction->denser[content]);
	compaction->recompressions_left--;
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
	entry.is_densest = data.codec == entry.codec || data.codec >= CODEC_DENSE;
	moved = ebb_entry_append(mm, LOG_COMPACTED, &entry, data,
	                         ebb_entry_rent_stamp(mm, record.slot));
	if (moved != NO_SLOT)
		ebb_entry_kill(mm, record.slot);
	pool_unlock(mm);
	ebb_mutex_unlock(mm, &mm->pool->compressor.lock);
	return moved;
}

/*
 * The caller holds the entry's object's lock, and the pool's, which this drops for anything but a
 * plain move. Returns false if there is no frame to move it to.
 */
static bool compact_entry(struct compaction *compaction, swap_slot_t slot)
{
	struct ebb *mm = compaction->mm;
	struct entry entry = *ebb_entry_at(mm, slot);
	struct record *record = ebb_slot_record(entry.object, entry.index, slot), moved = *record;
	struct page *page = record_page(mm, record);

	if (page && page_in_service(page) && is_ripe(compaction, &entry)) {
		pool_unlock(mm);
		ebb_page_dirty(page); /* it has stayed, so its copy only squats */
		pool_lock(mm);
		return true;
	}
	if (entry.codec < compaction->denser[entry.content] && !entry.is_densest &&
	    is_ripe(compaction, &entry)) {
		pool_unlock(mm);
		moved.slot = repack(compaction, moved);
		pool_lock(mm);
	} else {
		moved.slot = ebb_entry_move(mm, slot);
	}
	if (moved.slot != NO_SLOT)
		ebb_records_update(record, entry.index, moved);
	return moved.slot != NO_SLOT;
}

/* Moves the next entries, for as long as they are of one object. Returns whether to go on. */
static bool compact_run(struct compaction *compaction)
{
	struct ebb *mm = compaction->mm;
	struct ebb_object *object;
	swap_slot_t slot;
	bool goes_on, is_its;

	pool_lock(mm);
	slot = next_due(compaction);
	if (slot == NO_SLOT) {
		pool_unlock(mm);
		return false;
	}
	object = ebb_entry_lock_object(mm, slot);
	pool_lock(mm);
	do {
		slot = next_due(compaction);
		is_its = slot != NO_SLOT && ebb_entry_at(mm, slot)->object == object;
		goes_on = slot != NO_SLOT && (!is_its || compact_entry(compaction, slot)) &&
		          --compaction->steps_left && compaction->recompressions_left;
	} while (goes_on && is_its && compaction->steps_left % RUN_ENTRIES);
	pool_unlock(mm);
	ebb_entry_unlock_object(object);
	return goes_on;
}

static bool compact_some(struct domain *domain, struct prices prices)
{
	struct compaction compaction = {.mm = domain->mm,
	                                .steps_left = 2 * domain->cluster,
	                                .recompressions_left = domain->cluster / 4};

	for (enum content content = 0; content < CONTENT_COUNT; content++)
		compaction.denser[content] = ebb_codec_to_recompress(domain->mm, content, prices);
	do
		if (!ebb_pool_can_grow(domain->mm))
			ebb_direct_reclaim(domain->mm, NULL, 1);
	while (compact_run(&compaction));
	return compaction.steps_left < 2 * domain->cluster;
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
	const struct ebb_codec *dense = mm->pool->compressor.hosts[CODEC_DENSE];
	bool is_compacting;

	if (dense && !relaxed_load(mm->pool->compressor.is_open) &&
	    pool_frames(mm) > 4 * dense->frames && ebb_density_may_pay(mm, prices)) {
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
