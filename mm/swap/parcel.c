#include "parcel.h"

#include "../frame/content.h"
#include "../support/counters.h"

#define PACKING_SHIFT 13

/* A part goes into the first of the last few slots that has room: near enough for one read. */
#define OPEN_SLOTS 4

struct place {
	uint16_t offset;
	uint16_t size_and_packing;
};

static void count_parcels(struct ebb *mm, int parcels, int pages)
{
	struct swap *swap = mm->swap;

	ebb_spin_lock(mm, &swap->lock);
	swap->parcels += parcels;
	relaxed_store(swap->packed, swap->packed + pages);
	swap->changes++;
	ebb_spin_unlock(mm, &swap->lock);
	count(mm, swap_packed, pages);
}

/* A slot's tally counts its parts, plus one while it is open. */
static unsigned tally(struct ebb *mm, swap_slot_t slot, int change)
{
	return ebb_slot_count_add(mm, &mm->swap->tallies, slot_start(slot), change);
}

bool ebb_parcels_open(struct ebb *mm, swap_slot_t first, unsigned count)
{
	unsigned opened = 0;

	while (opened < count && tally(mm, first + opened, 1))
		opened++;
	count_parcels(mm, (int)opened, 0);
	if (opened < count)
		ebb_parcels_close(mm, first, opened, false);
	return opened == count;
}

void ebb_parcels_close(struct ebb *mm, swap_slot_t first, unsigned count, bool written)
{
	for (swap_slot_t slot = first; slot < first + count; slot++) {
		if (tally(mm, slot, -1))
			continue;
		count_parcels(mm, -1, 0);
		if (written)
			ebb_slot_free(mm, slot);
	}
}

void ebb_parcel_add(struct ebb *mm, swap_slot_t part)
{
	require(mm, tally(mm, part, 1) > 1);
	count_parcels(mm, 0, 1);
}

void ebb_parcel_remove(struct ebb *mm, swap_slot_t part)
{
	unsigned left = tally(mm, part, -1);

	require(mm, left <= MAX_PARTS);
	count_parcels(mm, left ? 0 : -1, -1);
	if (!left)
		ebb_slot_free(mm, slot_start(part));
}

bool ebb_parcel_has(struct ebb *mm, swap_slot_t part)
{
	return tally(mm, part, 0);
}

static bool has_room(const struct parcel_writer *writer, unsigned at, uint32_t size)
{
	return writer->parts[at] < MAX_PARTS &&
	       (writer->parts[at] + 1) * sizeof(struct place) + writer->bytes[at] + size <=
	               EBB_PAGE_SIZE;
}

swap_slot_t ebb_parcel_put(struct parcel_writer *writer, struct packed data)
{
	const struct request *request = writer->request;
	unsigned at = excess32(writer->used, OPEN_SLOTS);
	struct place *places;
	swap_slot_t part;

	while (at < writer->used && !has_room(writer, at, data.size))
		at++;
	if (at == request->slots.count)
		return NO_SLOT;
	places = request->frames[at].data;
	if (at == writer->used) {
		ebb_page_zero(request->mm, ebb_page_at_data(request->mm, places));
		writer->used++;
	}
	writer->bytes[at] += data.size;
	places[writer->parts[at]++] = (struct place){
		(uint16_t)(EBB_PAGE_SIZE - writer->bytes[at]),
		(uint16_t)(data.size | data.packing << PACKING_SHIFT),
	};
	part = (request->slots.first + at) | (swap_slot_t)writer->parts[at] << SLOT_PART_SHIFT;
	ebb_packed_copy(ebb_parcel_get(places, part), data);
	return part;
}

struct packed ebb_parcel_get(void *parcel, swap_slot_t part)
{
	struct place place = ((struct place *)parcel)[slot_part(part) - 1];
	uint32_t size = place.size_and_packing % (1u << PACKING_SHIFT);

	if (size > MAX_PACKED || place.offset + size > EBB_PAGE_SIZE)
		return (struct packed){0};
	return packed_at((char *)parcel + place.offset, size,
	                 place.size_and_packing >> PACKING_SHIFT);
}
