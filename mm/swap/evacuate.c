#include "evacuate.h"

#include "../frame/alloc.h"
#include "../object/resident.h"
#include "../object/sharing.h"
#include "../object/transit.h"
#include "../support/upcalls.h"

/* Reading through this many free slots costs a card about as much as another request or two. */
#define MAX_GAP 8

struct evacuation {
	struct ebb *mm;
	struct request *request;
	unsigned area;
	unsigned span;  /* the most slots that the request may cover */
	unsigned pages; /* how many more it may bring in */
};

static struct view *view_of(const struct owner *owner)
{
	struct record swapped = {.where = RECORD_EVICTED, .slot = owner->slot};
	struct view *found = ebb_record_sharer(owner->object, owner->index, swapped, NULL);

	if (found)
		return found;
	/* The page may be resident, and have kept its slot. */
	for_each_item(struct view, view, &owner->object->views) {
		const struct record *record = view_record(view, owner->index);

		if (record && record->slot == owner->slot)
			return view;
	}
	return NULL;
}

/* Whether the request can be stretched to `slot`. A gap must be free: a taken slot may be bad. */
static bool reaches(struct evacuation *evacuation, swap_slot_t slot)
{
	struct request *request = evacuation->request;
	swap_slot_t end = request->slots.first + request->slots.count;

	if (!request->slots.count)
		return true;
	if (slot < end || slot - end > MAX_GAP || slot - request->slots.first >= evacuation->span)
		return false;
	for (swap_slot_t between = end; between < slot; between++)
		if (ebb_slot_is_allocated(evacuation->mm, between))
			return false;
	if (slot > end && !request->sink)
		request->sink = ebb_page_alloc(evacuation->mm, CLAIM_ORDINARY);
	return slot == end || request->sink;
}

/* The policy is not told that the page is back: nobody has asked for it. */
static bool add_to_request(struct evacuation *evacuation, struct view *view,
                           const struct owner *owner)
{
	struct request *request = evacuation->request;
	struct page *page;

	if (!evacuation->pages || !reaches(evacuation, owner->slot))
		return false;
	page = ebb_page_alloc(evacuation->mm, CLAIM_ORDINARY);
	if (!page || !ebb_page_install(page, view, owner->index))
		return false;
	page_set(page, PAGE_UNUSED);
	ebb_page_begin_io(page, PAGE_READING);
	if (!request->slots.count) {
		request->slots.first = owner->slot;
		ebb_page_pin(page);
	}
	while (request->slots.first + request->slots.count < owner->slot)
		request->pages[request->slots.count++] = request->sink;
	request->checksums[request->slots.count] = view_record(view, owner->index)->checksum;
	request->pages[request->slots.count++] = page;
	evacuation->pages--;
	return true;
}

/* Returns false if the owner must wait for another request. */
static bool deal_with(struct evacuation *evacuation, const struct owner *owner)
{
	struct page *page;
	struct view *view;
	bool done = true;

	object_lock(owner->object);
	view = view_of(owner);
	page = view ? view_page(view, owner->index) : NULL;
	if (view && !page)
		done = add_to_request(evacuation, view, owner);
	else if (page && !page_is(page, PAGE_READING))
		ebb_page_dirty(page);
	object_unlock(owner->object);
	return done;
}

/* Sends the request, or frees it if it is empty. Returns its first page. */
static struct page *dispatch(const struct evacuation *evacuation)
{
	struct request *request = evacuation->request;
	struct page *first;

	if (!request->slots.count) {
		ebb_free(evacuation->mm, request);
		return NULL;
	}
	first = request->pages[0];
	relaxed_add(evacuation->mm->transit->reads, 1);
	ebb_request_submit(request);
	ebb_area_kick(evacuation->mm, evacuation->area);
	return first;
}

struct page *ebb_evacuate(struct census *census, uint32_t end, unsigned pages,
                          enum read_purpose purpose)
{
	struct ebb *mm = census->mm;
	struct evacuation evacuation = {.mm = mm, .area = census->area, .pages = pages};

	evacuation.span =
		min32(mm->swap->areas[census->area].device.max_cluster,
	              census_at(census, end - 1)->slot - census_at(census, census->next)->slot + 1);
	ebb_upcall_restock(mm, pages + 2); /* the request and its sink */
	evacuation.request = ebb_request_alloc(mm, evacuation.span);
	if (!evacuation.request)
		return NULL;
	evacuation.request->purpose = purpose;
	while (census->next < end && deal_with(&evacuation, census_at(census, census->next)))
		census->next++;
	return dispatch(&evacuation);
}
