/* How pages leave the pool: by being loaded, or by being freed. */
#include "pool.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/resident.h"
#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/upcalls.h"
#include "../swap/parcel.h"
#include "state.h"

void ebb_pool_init(struct ebb *mm)
{
	mm->pool->lock.rank = RANK_POOL;
	ebb_entry_logs_init(mm);
	ebb_packer_init(mm);
}

/* Returns where the entry is now, at the young end; or NO_SLOT if it is not to be kept. */
static swap_slot_t keep_as_copy(struct ebb *mm, swap_slot_t slot)
{
	struct entry copy = *ebb_entry_at(mm, slot);

	if (!ebb_copy_pays(mm, &copy) || pool_frames(mm) >= ebb_pool_limit(mm))
		return NO_SLOT;
	copy.stamp = eviction_clock(mm);
	copy.destination = NO_SLOT;
	copy.is_copy = true;
	return ebb_entry_append(mm, LOG_UNSWEPT, &copy, ebb_entry_data(mm, slot));
}

static void note_load(struct ebb *mm, swap_slot_t slot)
{
	struct entry *entry = ebb_entry_at(mm, slot);

	if (entry->is_copy)
		ebb_ledger_note_copy(mm, true);
	entry->is_copy = false;
	ebb_ledger_note_load(mm, slot);
	count(mm, pool_loads, 1);
}

/* Returns false if the entry is damaged. */
static bool load(struct page *page, struct record record, bool to_write)
{
	struct ebb *mm = page->object->mm;
	swap_slot_t copy = NO_SLOT;
	bool whole;

	pool_lock(mm);
	whole = ebb_unpack(mm, ebb_entry_data(mm, record.slot), page) &&
	        ebb_page_verify(mm, page, record.checksum);
	if (whole)
		note_load(mm, record.slot);
	if (whole && !to_write)
		copy = keep_as_copy(mm, record.slot);
	pool_unlock(mm);

	if (copy != NO_SLOT)
		ebb_page_set_slot(page, copy, record.checksum);
	else if (whole)
		ebb_page_dirty(page);
	return whole;
}

int ebb_pool_pagein(struct view *view, page_index_t index, int heading, bool to_write)
{
	struct ebb *mm = view->object->mm;
	struct page *page = ebb_page_bring_back(view, index, false, heading);

	if (!page)
		return -EBB_ENOMEM;
	if (!load(page, *view_record(view, index), to_write)) {
		count(mm, io_errors, 1);
		ebb_log(mm, "a page in the compressed pool is damaged");
		ebb_page_withdraw(page, 0);
		ebb_page_free(mm, page);
		return -EBB_EIO;
	}
	ebb_queue_move(mm, page, ebb_upcall_place_of_read(page));
	return 0;
}

static void free_entry(struct ebb *mm, swap_slot_t slot)
{
	bool newly_holed;

	pool_lock(mm);
	if (ebb_entry_at(mm, slot)->is_copy)
		ebb_ledger_note_copy(mm, false);
	ebb_entry_kill(mm, slot);
	newly_holed = !mm->pool->is_holed && ebb_entry_logs_are_holed(mm);
	mm->pool->is_holed |= newly_holed;
	pool_unlock(mm);
	if (newly_holed)
		ebb_upcall_pool_needs_tending(mm);
}

void ebb_pool_free(struct ebb *mm, swap_slot_t slot)
{
	if (slot_on_device(slot))
		ebb_parcel_remove(mm, slot);
	else
		free_entry(mm, slot);
	ebb_workspace_close_if_idle(mm);
}

bool ebb_pool_unpack(struct ebb *mm, struct packed data, struct page *page)
{
	bool whole;

	pool_lock(mm);
	whole = ebb_unpack(mm, data, page);
	pool_unlock(mm);
	return whole;
}

bool ebb_pool_has_room(struct ebb *mm)
{
	return !ebb_price_to_store(mm, ebb_pool_limit(mm));
}

bool ebb_pool_holds(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
                    page_index_t index)
{
	bool holds;

	pool_lock(mm);
	holds = ebb_entry_at(mm, slot)->object == object && ebb_entry_at(mm, slot)->index == index;
	pool_unlock(mm);
	return holds;
}
