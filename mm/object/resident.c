#include "resident.h"

#include "../frame/alloc.h"
#include "../support/counters.h"
#include "account.h"
#include "inspect_hooks.h"
#include "reverse_map.h"

static void count_resident(struct ebb_object *object, int change)
{
	if (object_is_file(object)) {
		count(object->mm, file, change);
		return;
	}
	count(object->mm, anonymous, change);
	if (object->pager->kind != OBJECT_PRIVATE)
		count(object->mm, shared, change);
}

static void count_copy(struct ebb *mm, swap_slot_t slot, int change)
{
	if (slot & SLOT_IN_POOL)
		count(mm, pool_cached, change);
	else if (slot != NO_SLOT)
		count(mm, swap_cached, change);
}

static void note_slot(struct page *page, swap_slot_t old, swap_slot_t slot)
{
	if (old == slot)
		return;
	count_copy(page->object->mm, old, -1);
	count_copy(page->object->mm, slot, 1);
	(slot != NO_SLOT ? page_set : page_unset)(page, PAGE_HAS_SLOT);
}

bool ebb_page_install(struct page *page, struct view *view, page_index_t index)
{
	struct ebb_object *object = view->object;
	size_t old_bytes = view->table.bytes;
	struct record *record = ebb_record_reserve(object->mm, &view->table, index);
	struct record value;

	if (!record) {
		ebb_page_free(object->mm, page);
		return false;
	}
	require(object->mm, !record_resident(record));
	relaxed_store(page->object, object);
	page->index = index;
	page->holder = view_tag(view);
	value = *record;
	page_charge_arrival(page, view, value, old_bytes);
	page_stamp(object->mm, page);
	value.where = resident_record(page).where;
	ebb_records_update(record, index, value);
	note_slot(page, NO_SLOT, value.slot);
	count_resident(object, 1);
	return true;
}

/* Takes a page that has left its last record, which named `slot`, out of the counts. */
static void uncount_page(struct page *page, swap_slot_t slot)
{
	ebb_page_clean(page);
	note_slot(page, slot, NO_SLOT);
	count_resident(page->object, -1);
	if (page_is(page, PAGE_LOCKED))
		uncount(page->object->mm, locked, 1);
}

void ebb_page_withdraw(struct page *page, uint32_t shadow)
{
	struct record *record = ebb_page_record(page);
	struct record value = *record;

	require(page->object->mm, !page_is(page, PAGE_DIRTY | PAGE_MAPPED));
	value.where = RECORD_EVICTED | (shadow & RECORD_PAYLOAD);
	ebb_records_update(record, page->index, value);
	uncount_page(page, value.slot);
	if (page->object->pager->reclaimed)
		page->object->pager->reclaimed(object_first_view(page->object), page->index);
}

bool ebb_page_abandoned(const struct page *page)
{
	return page_is(page, PAGE_ORPHAN) && !page_is(page, PAGE_IN_FLIGHT) && !page->pins;
}

/* Nobody waits for I/O just to throw its page away: the completion frees it. */
static place_t make_orphan(struct page *page, swap_slot_t slot)
{
	uncount_page(page, slot);
	page_set(page, PAGE_ORPHAN);
	if (page_is(page, PAGE_WRITING) && object_is_file(page->object))
		page->object->orphans_writing++;
	return ebb_page_abandoned(page) ? QUEUE_FREE : QUEUE_NONE;
}

/* Empties the records that `bits` name, in the leaf that has `near`. */
static void discard_in_leaf(struct leaf *leaf, page_index_t near, uint64_t bits)
{
	struct view *view = leaf_view(leaf);
	struct ebb *mm = view->object->mm;
	struct page *orphans[TABLE_FANOUT];
	place_t places[TABLE_FANOUT];
	size_t resident = 0, swapped = 0;
	unsigned count = 0;

	for (uint64_t left = bits; left; left &= left - 1) {
		page_index_t index = leaf_first_index(near, left);
		struct record old = *leaf_record(leaf, index);
		struct page *page = record_page(mm, &old);
		bool lives_on =
			leaf->shared & leaf_bit(index) && ebb_record_pass_ownership(leaf, index);

		leaf_vacate(leaf, index);
		resident += record_resident(&old);
		swapped += record_swapped(&old);
		if (!lives_on && old.slot != NO_SLOT)
			view->object->pager->free_slot(mm, old.slot);
		if (page && !lives_on) {
			orphans[count] = page;
			places[count++] = make_orphan(page, old.slot);
		} else if (page && page_is(page, PAGE_LOCKED)) {
			ebb_page_review_wiring(page, NULL);
		}
	}
	ebb_leaf_unshare(leaf, bits);
	view_count(view, -resident, -swapped);
	if (count)
		ebb_queue_move_all(mm, orphans, places, count);
}

void ebb_record_discard(struct record *record, page_index_t index)
{
	discard_in_leaf(record_leaf(record, index), index, leaf_bit(index));
}

void ebb_view_discard(struct view *view, page_index_t first, page_index_t end)
{
	const struct trace_hooks *trace = trace_hooks(view->object->mm);
	size_t old_bytes = view->table.bytes;
	struct record *record;

	if (trace)
		trace->discard(view, first, end);
	for (page_index_t index = first; (record = ebb_record_next(&view->table, &index, end));
	     index = leaf_end(index, end)) {
		struct leaf *leaf = record_leaf(record, index);

		discard_in_leaf(leaf, index, leaf->node.occupied & leaf_bits(index, end));
		ebb_records_prune(view->object->mm, &view->table, index);
	}
	if (view->object->charged_bytes)
		ebb_view_settle(view, view->object->payer, old_bytes);
}

void ebb_view_truncate(struct view *view, page_index_t first, page_index_t end)
{
	struct page *page;

	for (page_index_t index = first; (page = ebb_view_next_page(view, &index, end)); index++)
		ebb_mappings_remove(page);
	ebb_mappings_flush(view->object);
	ebb_view_discard(view, first, end);
}

void ebb_page_set_slot(struct page *page, swap_slot_t slot, uint32_t checksum)
{
	struct record *record;
	swap_slot_t old;

	if (slot == NO_SLOT && !page_is(page, PAGE_HAS_SLOT))
		return;
	record = ebb_page_record(page);
	old = record->slot;
	ebb_records_update(record, page->index, (struct record){record->where, slot, checksum});
	if (old != NO_SLOT)
		page->object->pager->free_slot(page->object->mm, old);
	note_slot(page, old, slot);
}

enum queue_id ebb_page_exit_queue(const struct page *page)
{
	if (page->object->volume && page_is(page, PAGE_DIRTY | PAGE_WRITING))
		return QUEUE_WRITE_BACK;
	if (page_is(page, PAGE_WRITING))
		return QUEUE_WRITING;
	if (!page_is(page, PAGE_DIRTY))
		return QUEUE_CACHE;
	return QUEUE_LAUNDRY;
}

static void count_dirty(struct page *page, int change)
{
	count(page->object->mm, dirty, change);
	if (page->object->pager->count_dirty)
		page->object->pager->count_dirty(page, change);
}

void ebb_page_dirty(struct page *page)
{
	struct ebb *mm = page->object->mm;

	assert_locked(page->object);
	if (page_is(page, PAGE_DIRTY | PAGE_ORPHAN))
		return;
	page_set(page, PAGE_DIRTY);
	page_unset(page, PAGE_KNOWN_CODE);
	count_dirty(page, 1);
	ebb_page_set_slot(page, NO_SLOT, 0);
	if (page_queue(page) == QUEUE_CACHE)
		ebb_queue_move(mm, page, ebb_page_exit_queue(page));
}

void ebb_page_clean(struct page *page)
{
	if (page_is(page, PAGE_DIRTY))
		count_dirty(page, -1);
	page_unset(page, PAGE_DIRTY);
}

void ebb_page_pin(struct page *page)
{
	assert_locked(page->object);
	require(page->object->mm, page->pins < UINT16_MAX);
	page->pins++;
	object_hold(page->object);
}

void ebb_page_unpin(struct page *page, bool dirtied)
{
	struct ebb_object *object = page->object;

	object_lock(object);
	if (dirtied)
		ebb_page_dirty(page);
	page->pins--;
	if (ebb_page_abandoned(page))
		ebb_page_free(object->mm, page);
	object_unlock(object);
	ebb_object_release(object, 1);
}

void ebb_page_begin_io(struct page *page, enum page_flag direction)
{
	assert_locked(page->object);
	require(page->object->mm, !page_is(page, PAGE_IN_FLIGHT));
	page_set(page, direction);
	object_hold(page->object);
}

void ebb_page_wire(struct page *page)
{
	if (page_is(page, PAGE_LOCKED))
		return;
	page_set(page, PAGE_LOCKED);
	count(page->object->mm, locked, 1);
	ebb_queue_move(page->object->mm, page, QUEUE_NONE);
}

void ebb_page_review_wiring(struct page *page, const struct region *except)
{
	if (!page_is(page, PAGE_LOCKED) || ebb_page_in_locked_region(page, except))
		return;
	page_unset(page, PAGE_LOCKED);
	uncount(page->object->mm, locked, 1);
	page_stamp(page->object->mm, page);
	ebb_queue_move(page->object->mm, page, QUEUE_ACTIVE);
}
