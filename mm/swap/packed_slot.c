#include "packed_slot.h"

#include "../frame/content.h"
#include "../support/counters.h"

#define PACKING_SHIFT 13

/* A sub-slot goes into the first of the last few slots that has room: near enough for one read. */
#define OPEN_SLOTS 4

struct place {
	uint16_t offset;
	uint16_t size_and_packing;
};

static void count_packed_slots(struct ebb *mm, int packed_slots, int pages)
{
	struct swap *swap = mm->swap;

	ebb_spin_lock(mm, &swap->lock);
	swap->packed_slots += packed_slots;
	relaxed_store(swap->packed_pages, swap->packed_pages + pages);
	swap->changes++;
	ebb_spin_unlock(mm, &swap->lock);
	count(mm, swap_packed, pages);
}

/* A slot has a reference for each sub-slot, and one while it is open. */
static unsigned count_references(struct ebb *mm, swap_slot_t slot, int change)
{
	return ebb_slot_count_add(mm, &mm->swap->references, slot_start(slot), change);
}

bool ebb_packed_slots_open(struct ebb *mm, swap_slot_t first, unsigned count)
{
	unsigned opened = 0;

	while (opened < count && count_references(mm, first + opened, 1))
		opened++;
	count_packed_slots(mm, (int)opened, 0);
	if (opened < count)
		ebb_packed_slots_close(mm, first, opened, false);
	return opened == count;
}

void ebb_packed_slots_close(struct ebb *mm, swap_slot_t first, unsigned count, bool written)
{
	for (swap_slot_t slot = first; slot < first + count; slot++) {
		if (count_references(mm, slot, -1))
			continue;
		count_packed_slots(mm, -1, 0);
		if (written)
			ebb_slot_free(mm, slot);
	}
}

void ebb_subslot_add(struct ebb *mm, swap_slot_t subslot)
{
	require(mm, count_references(mm, subslot, 1) > 1);
	count_packed_slots(mm, 0, 1);
}

void ebb_subslot_remove(struct ebb *mm, swap_slot_t subslot)
{
	unsigned left = count_references(mm, subslot, -1);

	require(mm, left <= MAX_SUBSLOTS);
	count_packed_slots(mm, left ? 0 : -1, -1);
	if (!left)
		ebb_slot_free(mm, slot_start(subslot));
}

bool ebb_subslot_exists(struct ebb *mm, swap_slot_t subslot)
{
	return count_references(mm, subslot, 0);
}

static bool has_room(const struct slot_packer *writer, unsigned at, uint32_t size)
{
	return writer->subslots[at] < MAX_SUBSLOTS &&
	       (writer->subslots[at] + 1) * sizeof(struct place) + writer->bytes[at] + size <=
	               EBB_PAGE_SIZE;
}

swap_slot_t ebb_subslot_put(struct slot_packer *writer, struct compressed data)
{
	const struct request *request = writer->request;
	unsigned at = excess32(writer->used, OPEN_SLOTS);
	struct place *places;
	swap_slot_t subslot;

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
	places[writer->subslots[at]++] = (struct place){
		(uint16_t)(EBB_PAGE_SIZE - writer->bytes[at]),
		(uint16_t)(data.size | data.codec << PACKING_SHIFT),
	};
	subslot = (request->slots.first + at) | (swap_slot_t)writer->subslots[at] << SUBSLOT_SHIFT;
	compressed_copy(ebb_subslot_get(places, subslot), data);
	return subslot;
}

struct compressed ebb_subslot_get(void *content, swap_slot_t subslot)
{
	struct place place = ((struct place *)content)[subslot_number(subslot) - 1];
	uint32_t size = place.size_and_packing % (1u << PACKING_SHIFT);

	if (size > MAX_COMPRESSED || place.offset + size > EBB_PAGE_SIZE)
		return (struct compressed){0};
	return compressed_at((char *)content + place.offset, size,
	                     place.size_and_packing >> PACKING_SHIFT);
}
