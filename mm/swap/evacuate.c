#include "evacuate.h"

#include "../frame/alloc.h"
#include "../object/resident.h"
#include "../object/sharing.h"
#include "../object/transit.h"
#include "../support/upcalls.h"
#include "delivery.h"
#include "parcel.h"

/* Reading through this many free slots costs a card about as much as another request or two. */
#define MAX_GAP 8

struct evacuation {
	struct ebb *mm;
	struct request *request;
	struct page *first; /* pinned */
	unsigned area;
	unsigned span;  /* the most slots that the request may cover */
	unsigned pages; /* how many more it may bring in */
};

/* Whether the request can be stretched to `slot`. A gap must be free: a taken slot may be bad. */
static bool reaches(struct evacuation *evacuation, swap_slot_t slot)
{
	struct request *request = evacuation->request;
	swap_slot_t end = request->slots.first + request->slots.count;

	if (request->delivery)
		return (evacuation->first ? ebb_delivery_reaches(evacuation->mm, end, slot)
		                          : slot_in_parcel(slot)) &&
		       ebb_delivery_cover(request, slot);
	if (slot_in_parcel(slot))
		return false;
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

static void add_whole(struct request *request, struct page *page, const struct record *record)
{
	if (!request->slots.count)
		request->slots.first = record->slot;
	while (request->slots.first + request->slots.count < record->slot)
		request->pages[request->slots.count++] = request->sink;
	request->checksums[request->slots.count] = record->checksum;
	request->pages[request->slots.count++] = page;
}

/* A request reads either whole pages or parcels. */
static bool make_request(struct evacuation *evacuation, swap_slot_t slot)
{
	struct ebb *mm = evacuation->mm;

	if (!evacuation->request)
		evacuation->request =
			slot_in_parcel(slot)
				? ebb_delivery_alloc(mm, evacuation->span, evacuation->pages)
				: ebb_request_alloc(mm, evacuation->span);
	return evacuation->request;
}

/* The policy is not told that the page is back: nobody has asked for it. */
static bool add_to_request(struct evacuation *evacuation, struct view *view,
                           const struct owner *owner)
{
	struct page *page;

	if (!evacuation->pages || !make_request(evacuation, owner->slot) ||
	    !reaches(evacuation, owner->slot))
		return false;
	page = ebb_page_alloc(evacuation->mm, CLAIM_ORDINARY);
	if (!page || !ebb_page_install(page, view, owner->index))
		return false;
	page_set(page, PAGE_UNUSED);
	ebb_page_begin_io(page, PAGE_READING);
	if (!evacuation->first) {
		evacuation->first = page;
		ebb_page_pin(page);
	}
	(slot_in_parcel(owner->slot) ? ebb_delivery_add : add_whole)(
		evacuation->request, page, view_record(view, owner->index));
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
	view = ebb_slot_owner(owner->object, owner->index, owner->slot);
	page = view ? view_page(view, owner->index) : NULL;
	if (view && !page)
		done = add_to_request(evacuation, view, owner);
	else if (page && !page_is(page, PAGE_READING))
		ebb_page_dirty(page);
	object_unlock(owner->object);
	return done;
}

/* Sends the request, or frees it if it is empty. Returns its first page. */
static struct page *dispatch(const struct evacuation *evacuation, enum read_purpose purpose)
{
	struct request *request = evacuation->request;

	if (!evacuation->first) {
		ebb_request_free(request);
		return NULL;
	}
	request->purpose = purpose;
	relaxed_add(evacuation->mm->transit->reads, 1);
	ebb_request_submit(request);
	ebb_area_kick(evacuation->mm, evacuation->area);
	return evacuation->first;
}

struct page *ebb_evacuate(struct census *census, uint32_t end, unsigned pages,
                          enum read_purpose purpose)
{
	struct ebb *mm = census->mm;
	struct evacuation evacuation = {.mm = mm, .area = census->area, .pages = pages};

	evacuation.span = min32(mm->swap->areas[census->area].device.max_cluster,
	                        slot_start(census_at(census, end - 1)->slot) + 2 -
	                                slot_start(census_at(census, census->next)->slot));
	/* With the request and its sink, and for parcels frames to read them into. */
	ebb_upcall_restock(mm, pages + 2 + (relaxed_load(mm->parcels->pages) ? pages / 2 : 0));
	while (census->next < end && deal_with(&evacuation, census_at(census, census->next)))
		census->next++;
	return dispatch(&evacuation, purpose);
}
