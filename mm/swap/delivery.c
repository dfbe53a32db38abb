#include "delivery.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/pool_hooks.h"
#include "parcel.h"

/* A card reads this many slots in less time than it takes over another request. */
#define MAX_GAP 3

/* Enough for any one part. A fault has made sure only of a frame for its page. */
#define FRAMES_FROM_RESERVE 2

struct request *ebb_delivery_alloc(struct ebb *mm, unsigned span, unsigned pages)
{
	struct delivery delivery = {.capacity = pages, .span = min32(span, MAX_DELIVERY_SPAN)};
	struct request *request = ebb_request_alloc_with(
		mm, delivery.span, sizeof(delivery) + pages * sizeof(delivery.items[0]));

	if (request)
		*request->delivery = delivery;
	return request;
}

/* A slot that is taken but is no parcel may be a bad one. */
bool ebb_delivery_reaches(struct ebb *mm, swap_slot_t end, swap_slot_t part)
{
	if (!slot_in_parcel(part) || slot_start(part) > end + MAX_GAP)
		return false;
	for (swap_slot_t between = end; between < slot_start(part); between++)
		if (ebb_slot_is_allocated(mm, between) && !ebb_parcel_has(mm, between))
			return false;
	return true;
}

bool ebb_delivery_cover(struct request *request, swap_slot_t part)
{
	const struct delivery *delivery = request->delivery;
	struct slot_run *slots = &request->slots;

	if (!slots->count)
		slots->first = slot_start(part);
	if (delivery->count == delivery->capacity || slot_end(part) - slots->first > delivery->span)
		return false;
	while (slots->first + slots->count < slot_end(part)) {
		struct page *frame = ebb_page_alloc(request->mm, slots->count < FRAMES_FROM_RESERVE
		                                                         ? CLAIM_RESERVE
		                                                         : CLAIM_ORDINARY);

		if (!frame)
			return false;
		request->pages[slots->count++] = frame;
	}
	return true;
}

void ebb_delivery_add(struct request *request, struct page *page, const struct record *record)
{
	struct delivery *delivery = request->delivery;

	delivery->items[delivery->count].page = page;
	delivery->items[delivery->count].part = record->slot;
	delivery->items[delivery->count++].checksum = record->checksum;
}

bool ebb_delivery_needs(const struct request *request, unsigned frame)
{
	swap_slot_t slot = request->slots.first + frame;

	for (unsigned i = 0; i < request->delivery->count; i++) {
		swap_slot_t part = request->delivery->items[i].part;

		if (slot_start(part) <= slot && slot < slot_end(part))
			return true;
	}
	return false;
}

bool ebb_delivery_unpack(const struct request *request, unsigned number)
{
	struct ebb *mm = request->mm;
	struct page *page = request->delivery->items[number].page;
	swap_slot_t part = request->delivery->items[number].part;
	struct packed data =
		ebb_parcel_get(mm, &request->pages[slot_start(part) - request->slots.first], part);

	return data.size && pool_hooks(mm)->decompress(mm, &data, page) &&
	       ebb_page_verify(mm, page, request->delivery->items[number].checksum);
}
