#include "page_io.h"

#include "../frame/alloc.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "resident.h"

struct page *ebb_page_bring_back(struct view *view, page_index_t index, bool ahead, int heading)
{
	struct ebb *mm = view->object->mm;
	const struct record *record = view_record(view, index);
	uint32_t where = record ? record->where : 0;
	struct page *page = ebb_page_alloc(mm, ALLOC_NORMAL);

	if (!page || !ebb_page_install(page, view, index))
		return NULL;
	page_set(page, ahead ? PAGE_UNUSED | PAGE_AHEAD : PAGE_UNUSED);
	if (ahead)
		count(mm, readahead, 1);
	ebb_upcall_page_in(page);
	if (where & RECORD_EVICTED) {
		count(mm, refaults, 1);
		ebb_upcall_refault(page, where & RECORD_PAYLOAD, heading);
	}
	return page;
}

struct page *ebb_read_begin(struct view *view, page_index_t index, bool ahead, int heading)
{
	struct page *page = ebb_page_bring_back(view, index, ahead, heading);

	if (page)
		ebb_page_begin_io(page, PAGE_READING);
	return page;
}

place_t ebb_read_conclude(struct page *page, unsigned failure)
{
	/* The record goes back to what it was, so that the read can be tried again. */
	if (failure && !page_is(page, PAGE_ORPHAN)) {
		ebb_page_withdraw(page, 0);
		page_set(page, PAGE_ORPHAN | PAGE_UNREADABLE | failure);
	}
	page_unset(page, PAGE_READING);
	if (page_is(page, PAGE_ORPHAN))
		return ebb_page_abandoned(page) ? QUEUE_FREE : STAY;
	page_stamp(page->object->mm, page);
	return ebb_upcall_place_of_read(page);
}

static bool joins(const struct view *view, page_index_t index, const struct page *seed)
{
	const struct page *page = view_page(view, index);

	return page && page_queue(page) == page_queue(seed);
}

unsigned ebb_write_gather(struct page *seed, unsigned limit, struct page **pages)
{
	const struct view *view = ebb_page_view(seed);
	page_index_t first = seed->index;
	unsigned count = 0;

	/* Backwards only to a multiple of the size, so that successive clusters tile. */
	while (first % limit && joins(view, first - 1, seed))
		first--;
	for (; count < limit && joins(view, first + count, seed); count++)
		pages[count] = view_page(view, first + count);
	return count;
}

place_t ebb_write_begin(struct page *page)
{
	ebb_page_clean(page);
	ebb_page_begin_io(page, PAGE_WRITING);
	return page_evicted(page) ? ebb_page_exit_queue(page) : STAY;
}

place_t ebb_write_conclude(struct page *page, bool worked)
{
	page_unset(page, PAGE_WRITING | PAGE_TO_DEVICE);
	if (page_is(page, PAGE_ORPHAN))
		return ebb_page_abandoned(page) ? QUEUE_FREE : STAY;
	if (!worked)
		ebb_page_dirty(page);
	if (!page_evicted(page))
		return STAY; /* it is in use again */
	if (!page_is(page, PAGE_DIRTY))
		count(page->object->mm, laundered, 1);
	return ebb_page_exit_queue(page);
}
