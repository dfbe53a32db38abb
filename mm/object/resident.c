#include "resident.h"

#include "../frame/alloc.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "reverse_map.h"

/* Records of evicted file pages only help the policy, so they may take only this share of RAM. */
#define FILE_RECORD_SHARE 64

static struct record resident_record(const struct page *page)
{
	return (struct record){.where = RECORD_RESIDENT | page_number(page->object->mm, page)};
}

static void count_resident(struct ebb_object *object, int change)
{
	if (object_is_file(object))
		count(object->mm, file, change);
	else
		count(object->mm, anonymous, change);
}

static void note_slot(struct page *page, swap_slot_t slot)
{
	bool has_slot = slot != NO_SLOT;

	if (has_slot == page_is(page, PAGE_HAS_SLOT))
		return;
	count(page->object->mm, swap_cached, has_slot ? 1 : -1);
	(has_slot ? page_set : page_unset)(page, PAGE_HAS_SLOT);
}

bool ebb_page_install(struct page *page, struct view *view, page_index_t index)
{
	struct ebb_object *object = view->object;
	struct record *record = ebb_record_reserve(object->mm, &view->table, index);
	struct record value;

	if (!record) {
		ebb_page_free(object->mm, page);
		return false;
	}
	require(object->mm, !record_resident(record));
	relaxed_store(page->object, object);
	relaxed_store(page->stamp, eviction_clock(object->mm));
	page->index = index;
	value = *record;
	value.where = resident_record(page).where;
	if (record_swapped(record))
		ebb_records_replace(object, index, *record, value);
	else
		ebb_record_set(view, record, value);
	note_slot(page, value.slot);
	count_resident(object, 1);
	return true;
}

struct view *ebb_page_view(const struct page *page)
{
	struct view *view =
		ebb_record_sharer(page->object, page->index, resident_record(page), NULL);

	require(page->object->mm, view);
	return view;
}

/* Takes a page that has left its last record out of the counts. */
static void uncount_page(struct page *page)
{
	ebb_page_clean(page);
	note_slot(page, NO_SLOT);
	count_resident(page->object, -1);
	if (page_is(page, PAGE_LOCKED))
		uncount(page->object->mm, locked, 1);
}

/* Drops the leaf round `index` if it holds only memories and there are too many such. */
static void trim_file_records(struct view *view, page_index_t index)
{
	struct ebb *mm = view->object->mm;
	page_index_t first = index - index % TABLE_FANOUT;
	page_index_t end = (page_index_t)min64((uint64_t)first + TABLE_FANOUT, MAX_INDEX);
	page_index_t at = first;

	if (relaxed_load(mm->objects->file_table_bytes) / EBB_PAGE_SIZE >=
	            mm->frames / FILE_RECORD_SHARE &&
	    !ebb_view_next_page(view, &at, end))
		ebb_view_discard(view, first, end);
}

void ebb_page_withdraw(struct page *page, uint32_t memory)
{
	struct view *view = ebb_page_view(page);
	struct record old = *view_record(view, page->index);
	struct record value = old;

	require(page->object->mm, !page_is(page, PAGE_DIRTY | PAGE_MAPPED));
	value.where = RECORD_EVICTED | (memory & RECORD_PAYLOAD);
	ebb_records_replace(page->object, page->index, old, value);
	uncount_page(page);
	if (object_is_file(page->object))
		trim_file_records(view, page->index);
}

bool ebb_page_abandoned(const struct page *page)
{
	return page_is(page, PAGE_ORPHAN) && !page_is(page, PAGE_IN_FLIGHT) && !page->pins;
}

/* Empties a record. Returns its page if no other view has that, for the caller to move. */
static struct page *clear_record(struct view *view, page_index_t index, struct record *record)
{
	struct ebb *mm = view->object->mm;
	struct page *page = record_page(mm, record);
	struct record old = *record;

	ebb_record_set(view, record, (struct record){0});
	if (ebb_record_sharer(view->object, index, old, view)) {
		if (page)
			ebb_page_review_wiring(page, NULL);
		return NULL;
	}
	ebb_upcall_free_slot(mm, old.slot);
	if (page) {
		uncount_page(page);
		page_set(page, PAGE_ORPHAN);
	}
	return page;
}

/* Nobody waits for I/O just to throw its page away: the completion frees it. */
static place_t place_of_orphan(const struct page *page)
{
	return ebb_page_abandoned(page) ? QUEUE_FREE : QUEUE_NONE;
}

void ebb_record_discard(struct view *view, page_index_t index, struct record *record)
{
	struct page *page = clear_record(view, index, record);

	if (page)
		ebb_queue_move_all(view->object->mm, &page, &(place_t){place_of_orphan(page)}, 1);
}

/* Discards from `*index` up to `end` or to the end of its leaf, and moves it there. */
static void discard_in_leaf(struct view *view, page_index_t *index, page_index_t end)
{
	page_index_t first = *index;
	page_index_t stop = (page_index_t)min64(end, (uint64_t)(first | (TABLE_FANOUT - 1)) + 1);
	struct page *orphans[TABLE_FANOUT];
	place_t places[TABLE_FANOUT];
	struct record *record;
	unsigned count = 0;

	while ((record = ebb_record_next(&view->table, index, stop))) {
		struct page *page = clear_record(view, *index, record);

		if (page) {
			orphans[count] = page;
			places[count++] = place_of_orphan(page);
		}
	}
	ebb_queue_move_all(view->object->mm, orphans, places, count);
	ebb_records_prune(view->object->mm, &view->table, first);
	*index = stop;
}

void ebb_view_discard(struct view *view, page_index_t first, page_index_t end)
{
	for (page_index_t index = first; ebb_record_next(&view->table, &index, end);)
		discard_in_leaf(view, &index, end);
}

void ebb_page_set_slot(struct page *page, swap_slot_t slot, uint32_t checksum)
{
	struct record old, value = resident_record(page);

	if (slot == NO_SLOT && !page_is(page, PAGE_HAS_SLOT))
		return;
	old = *view_record(ebb_page_view(page), page->index);
	value.slot = slot;
	value.checksum = checksum;
	ebb_records_replace(page->object, page->index, old, value);
	ebb_upcall_free_slot(page->object->mm, old.slot);
	note_slot(page, slot);
}

enum queue_id ebb_page_exit_queue(const struct page *page)
{
	if (page_is(page, PAGE_WRITING))
		return QUEUE_WRITING;
	if (!page_is(page, PAGE_DIRTY))
		return QUEUE_CACHE;
	return object_is_file(page->object) ? QUEUE_FILE_LAUNDRY : QUEUE_LAUNDRY;
}

static void count_dirty(struct ebb_object *object, int change)
{
	count(object->mm, dirty, change);
	if (object_is_file(object)) {
		object->dirty += change;
		relaxed_add(object->mm->objects->dirty_in_files, change);
	}
}

void ebb_page_dirty(struct page *page)
{
	struct ebb *mm = page->object->mm;

	assert_locked(page->object);
	if (page_is(page, PAGE_DIRTY | PAGE_ORPHAN))
		return;
	page_set(page, PAGE_DIRTY);
	count_dirty(page->object, 1);
	ebb_page_set_slot(page, NO_SLOT, 0);
	if (page_queue(page) == QUEUE_CACHE)
		ebb_queue_move(mm, page, ebb_page_exit_queue(page));
}

void ebb_page_clean(struct page *page)
{
	if (page_is(page, PAGE_DIRTY))
		count_dirty(page->object, -1);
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
	relaxed_store(page->stamp, eviction_clock(page->object->mm));
	ebb_queue_move(page->object->mm, page, QUEUE_ACTIVE);
}
