#include "evacuate.h"

#include "../frame/alloc.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "../object/sharing.h"
#include "../support/upcalls.h"

struct evacuation {
	struct ebb *mm;
	struct request *request;
	struct page *first;   /* pinned */
	unsigned span, pages; /* the most that the request may have */
};

/* The policy is not told that the page is back: nobody has asked for it. */
static bool add_to_request(struct evacuation *evacuation, struct view *view,
                           const struct slot_owner *owner)
{
	struct page *page;

	if (!evacuation->request)
		evacuation->request =
			ebb_request_alloc(evacuation->mm, evacuation->span, evacuation->pages);
	if (!evacuation->request || !ebb_read_cover(evacuation->request, owner->slot))
		return false;
	page = ebb_page_alloc(evacuation->mm, ALLOC_NORMAL);
	if (!page || !ebb_page_install(page, view, owner->index))
		return false;
	page_set(page, PAGE_UNUSED);
	ebb_page_begin_io(page, PAGE_READING);
	if (!evacuation->first) {
		evacuation->first = page;
		ebb_page_pin(page);
	}
	ebb_read_add(evacuation->request, page, view_record(view, owner->index));
	return true;
}

/* Returns false if the owner must wait for another request. */
static bool deal_with(struct evacuation *evacuation, const struct slot_owner *owner)
{
	struct record *record;
	struct page *page;
	bool done = true;

	object_lock(owner->object);
	record = ebb_slot_record(owner->object, owner->index, owner->slot);
	page = record_page(evacuation->mm, record);
	if (record && !page)
		done = add_to_request(evacuation, leaf_view(record_leaf(record, owner->index)),
		                      owner);
	else if (page && !page_is(page, PAGE_READING))
		ebb_page_dirty(page);
	object_unlock(owner->object);
	return done;
}

struct page *ebb_evacuate(struct reverse_scan *scan, uint32_t end, unsigned pages,
                          request_done_fn *done)
{
	struct ebb *mm = scan->mm;
	struct evacuation evacuation = {.mm = mm, .pages = pages};

	evacuation.span =
		min32(EBB_MAX_CLUSTER, slot_start(owner_at(scan, end - 1)->slot) + 1 -
	                                       slot_start(owner_at(scan, scan->next)->slot));
	/* With the request and its gaps, and for packed slots frames to read them into. */
	ebb_upcall_direct_reclaim(
		mm, pages + 2 + (relaxed_load(mm->swap->packed_pages) ? pages / 2 : 0));
	while (scan->next < end && deal_with(&evacuation, owner_at(scan, scan->next)))
		scan->next++;
	if (ebb_read_submit(evacuation.request, done))
		ebb_area_kick(mm, scan->area);
	return evacuation.first;
}
