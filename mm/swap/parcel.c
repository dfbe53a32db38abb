#include "parcel.h"

#include "../frame/content.h"
#include "../frame/domain.h"
#include "../support/counters.h"
#include "../support/tunable.h"

#define PACKING_SHIFT 13

/* Less room than this is not worth making a part's read twice as long. */
#define LEAST_START 128

struct directory {
	struct part {
		uint16_t offset;
		uint16_t size_and_packing;
	} parts[PART_RUNS_ON];
};

#define PARCEL_ROOM ((uint32_t)(EBB_PAGE_SIZE - sizeof(struct directory)))

_Static_assert(MAX_PACKED <= PARCEL_ROOM, "a part touches two slots at most");

/* The tallies of a stretch of slots. It exists while one of them is a parcel. */
#define STRETCH_SLOTS 496

struct tallies {
	struct tallies *next;
	uint32_t stretch;
	uint32_t parcels;
	uint8_t parts[STRETCH_SLOTS]; /* that touch each slot, plus one while it is open */
};

void ebb_parcels_init(struct ebb *mm)
{
	mm->parcels->lock.rank = RANK_PARCELS;
}

/* The link to a slot's tallies, or the empty one at the end of their bucket. */
static struct tallies **link_for(struct ebb *mm, swap_slot_t slot)
{
	uint32_t stretch = slot / STRETCH_SLOTS;
	struct tallies **link = &mm->parcels->buckets[stretch % TALLY_BUCKETS];

	while (*link && (*link)->stretch != stretch)
		link = &(*link)->next;
	return link;
}

static bool raise_tally(struct ebb *mm, swap_slot_t slot)
{
	struct tallies **link = link_for(mm, slot);

	if (!*link) {
		*link = ebb_alloc(mm, sizeof(**link), EBB_NOWAIT | EBB_ZERO);
		if (!*link)
			return false;
		(*link)->stretch = slot / STRETCH_SLOTS;
	}
	if ((*link)->parts[slot % STRETCH_SLOTS]++ == 0) {
		(*link)->parcels++;
		mm->parcels->slots++;
	}
	mm->parcels->changes++;
	return true;
}

static void lower_tally(struct ebb *mm, swap_slot_t slot, bool free_if_empty)
{
	struct tallies **link = link_for(mm, slot), *tallies = *link;

	require(mm, tallies && tallies->parts[slot % STRETCH_SLOTS]);
	mm->parcels->changes++;
	if (--tallies->parts[slot % STRETCH_SLOTS])
		return;
	mm->parcels->slots--;
	if (free_if_empty)
		ebb_slot_free(mm, slot);
	if (--tallies->parcels == 0) {
		*link = tallies->next;
		ebb_free(mm, tallies);
	}
}

bool ebb_parcels_open(struct ebb *mm, swap_slot_t first, unsigned count)
{
	unsigned opened = 0;

	ebb_spin_lock(mm, &mm->parcels->lock);
	while (opened < count && raise_tally(mm, first + opened))
		opened++;
	ebb_spin_unlock(mm, &mm->parcels->lock);
	if (opened < count)
		ebb_parcels_close(mm, first, opened, false);
	return opened == count;
}

void ebb_parcels_close(struct ebb *mm, swap_slot_t first, unsigned count, bool written)
{
	ebb_spin_lock(mm, &mm->parcels->lock);
	for (unsigned i = 0; i < count; i++)
		lower_tally(mm, first + i, written);
	ebb_spin_unlock(mm, &mm->parcels->lock);
}

void ebb_parcel_add(struct ebb *mm, swap_slot_t part)
{
	ebb_spin_lock(mm, &mm->parcels->lock);
	for (swap_slot_t slot = slot_start(part); slot < slot_end(part); slot++)
		require(mm, raise_tally(mm, slot));
	relaxed_add(mm->parcels->pages, 1);
	ebb_spin_unlock(mm, &mm->parcels->lock);
	count(mm, swap_packed, 1);
}

void ebb_parcel_remove(struct ebb *mm, swap_slot_t part)
{
	ebb_spin_lock(mm, &mm->parcels->lock);
	for (swap_slot_t slot = slot_start(part); slot < slot_end(part); slot++)
		lower_tally(mm, slot, true);
	relaxed_sub(mm->parcels->pages, 1);
	ebb_spin_unlock(mm, &mm->parcels->lock);
	uncount(mm, swap_packed, 1);
}

bool ebb_parcel_has(struct ebb *mm, swap_slot_t part)
{
	bool has = true;

	ebb_spin_lock(mm, &mm->parcels->lock);
	for (swap_slot_t slot = slot_start(part); slot < slot_end(part); slot++) {
		const struct tallies *tallies = *link_for(mm, slot);

		has &= tallies && tallies->parts[slot % STRETCH_SLOTS];
	}
	ebb_spin_unlock(mm, &mm->parcels->lock);
	return has;
}

static struct part *part_in(struct ebb *mm, const struct page *frame, unsigned number)
{
	return &((struct directory *)page_data(mm, frame))->parts[number - 1];
}

/* Starts on the next slot, of which the first `taken` bytes are for the end of a part. */
static void begin_slot(struct parcel_writer *writer, uint32_t taken)
{
	ebb_page_zero(writer->mm, writer->frames[writer->used++]);
	writer->parts = 0;
	writer->room = PARCEL_ROOM - taken;
}

/*
 * A part that runs on may come to keep two slots for itself. With vm.overcommit=0 that would break
 * the promise of a slot for every page.
 */
static bool has_place_for(const struct parcel_writer *writer, uint32_t size)
{
	if (size <= writer->room)
		return writer->parts + 1 < PART_RUNS_ON;
	return writer->room >= LEAST_START && writer->used < writer->slots.count &&
	       tunable(writer->mm, TUNE_OVERCOMMIT);
}

swap_slot_t ebb_parcel_put(struct parcel_writer *writer, struct packed data)
{
	unsigned at, number;
	swap_slot_t part;

	if (!has_place_for(writer, data.size)) {
		if (writer->used == writer->slots.count)
			return NO_SLOT;
		begin_slot(writer, 0);
	}
	at = writer->used - 1;
	number = data.size <= writer->room ? ++writer->parts : PART_RUNS_ON;
	*part_in(writer->mm, writer->frames[at], number) = (struct part){
		(uint16_t)(EBB_PAGE_SIZE - writer->room),
		(uint16_t)(data.size | data.packing << PACKING_SHIFT),
	};
	if (number == PART_RUNS_ON)
		begin_slot(writer, data.size - writer->room);
	else
		writer->room -= data.size;
	part = (writer->slots.first + at) | number << SLOT_PART_SHIFT;
	ebb_packed_copy(ebb_parcel_get(writer->mm, &writer->frames[at], part), data);
	return part;
}

struct packed ebb_parcel_get(struct ebb *mm, struct page *const *frames, swap_slot_t part)
{
	struct part place = *part_in(mm, frames[0], slot_part(part));
	uint32_t size = place.size_and_packing % (1u << PACKING_SHIFT);
	uint32_t here = min32(size, excess32(EBB_PAGE_SIZE, place.offset));
	bool runs_on = slot_part(part) == PART_RUNS_ON;

	if (!here || size > MAX_PACKED || runs_on != (here < size))
		return (struct packed){0};
	return (struct packed){
		.start = (char *)page_data(mm, frames[0]) + place.offset,
		.rest = runs_on ? (char *)page_data(mm, frames[1]) + sizeof(struct directory)
	                        : NULL,
		.start_size = here,
		.size = size,
		.packing = place.size_and_packing >> PACKING_SHIFT,
	};
}
