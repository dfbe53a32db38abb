/*
 * Slots are handed out next-fit, so that the write position goes round the whole area. That spreads
 * the wear, gives the device long sequential writes, and gives old runs time to empty.
 *
 * A card writes fastest into an allocation unit that holds nothing else, since it then has nothing
 * to copy. So no write spans two units, and at the end of one the position skips to an empty one.
 */
#include "holes.h"

#include "../support/instance.h"

#define WORD_BITS 64

/* Holes looked at before settling for the longest. */
#define SEARCH_HOLES 256
/* Allocation units looked at before settling for the next. */
#define SEARCH_UNITS 16

/*
 * Clearings cost reads and writes, so they are used only as far as it takes to keep the mean run
 * this long. A shorter run adds to the area's debt, and a longer one pays it off. The cleaner
 * starts at half of the limit.
 */
#define MEAN_RUN   9
#define DEBT_LIMIT 64

static uint64_t *word_of(const struct area *area, uint32_t page)
{
	return &area->bitmap[page / BITMAP_FRAME_BITS][page % BITMAP_FRAME_BITS / WORD_BITS];
}

bool ebb_area_is_taken(const struct area *area, uint32_t page)
{
	return *word_of(area, page) >> page % WORD_BITS & 1;
}

void ebb_area_mark(struct area *area, uint32_t page, bool taken)
{
	uint64_t *word = word_of(area, page);
	uint64_t bit = (uint64_t)1 << page % WORD_BITS;

	*word = taken ? *word | bit : *word & ~bit;
}

bool ebb_area_is_free(const struct area *area, uint32_t first, uint32_t end)
{
	for (uint32_t page = first, bits; page < end; page += bits) {
		bits = min32(WORD_BITS - page % WORD_BITS, end - page);
		if (*word_of(area, page) >> page % WORD_BITS << (WORD_BITS - bits))
			return false;
	}
	return true;
}

uint32_t ebb_area_exclude(struct area *area, uint32_t first, uint32_t end)
{
	uint32_t were_free = 0;

	end = min32(end, area->pages);
	if (first && first < end) {
		area->bad_first = area->bad_end ? min32(area->bad_first, first) : first;
		area->bad_end = max32(area->bad_end, end);
	}
	for (uint32_t page = first; page < end;) {
		uint64_t *word = word_of(area, page);

		if (end - page >= WORD_BITS && page % WORD_BITS == 0 && (!*word || !~*word)) {
			were_free += *word ? 0 : WORD_BITS;
			*word = UINT64_MAX;
			page += WORD_BITS;
		} else {
			were_free += !ebb_area_is_taken(area, page);
			ebb_area_mark(area, page++, true);
		}
	}
	area->total -= were_free;
	return were_free;
}

/* The first free slot from `page` on, going round. The area must have one. */
static uint32_t next_free(const struct area *area, uint32_t page)
{
	for (;;) {
		uint64_t free_bits;

		if (page >= area->pages)
			page = 0;
		free_bits = ~*word_of(area, page) >> page % WORD_BITS;
		page += free_bits ? (uint32_t)__builtin_ctzll(free_bits)
		                  : WORD_BITS - page % WORD_BITS;
		if (free_bits && page < area->pages)
			return page;
	}
}

/* How many slots from `start` on are free, up to `most`. */
static unsigned hole_length(const struct area *area, uint32_t start, unsigned most)
{
	unsigned length = 0;

	while (length < most && start + length < area->pages &&
	       !ebb_area_is_taken(area, start + length))
		length++;
	return length;
}

/* Finds the next hole of `wanted` slots or else a long one, and returns its length. */
static unsigned find_hole(struct area *area, unsigned wanted, uint32_t *first)
{
	unsigned holes = min32(SEARCH_HOLES, area_free_slots(area));
	unsigned longest = 0;

	while (holes-- && longest < wanted) {
		uint32_t start = next_free(area, area->cursor);
		unsigned length = hole_length(area, start, wanted);

		if (length > longest) {
			longest = length;
			*first = start;
		}
		area->cursor = start + length;
	}
	return longest;
}

/* Finds the hole round a clearing that is empty by now, and returns its length; or 0. */
static unsigned find_clearing(const struct area *area, unsigned wanted, uint32_t *first)
{
	for (unsigned i = 0; i < CLEARINGS; i++) {
		uint32_t start = area->clearings[i];

		if (hole_length(area, start, CLEARING_SLOTS) < CLEARING_SLOTS)
			continue;
		while (area->clearings[i] - start + CLEARING_SLOTS < wanted &&
		       !ebb_area_is_taken(area, start - 1))
			start--;
		*first = start;
		return hole_length(area, start, wanted);
	}
	return 0;
}

static void forget_clearings(struct area *area, uint32_t first, unsigned length)
{
	for (uint32_t *start = area->clearings; start < &area->clearings[CLEARINGS]; start++)
		if (*start < first + length && first < *start + CLEARING_SLOTS)
			*start = 0;
}

uint32_t ebb_area_unit_end(const struct area *area, uint32_t page)
{
	uint32_t unit = area->device.allocation_unit;

	if (!unit)
		return area->pages;
	return min32(page + unit - (uint32_t)((area->device.disk_offset + page) % unit),
	             area->pages);
}

/* If the position is at the start of a unit, moves it to that of an empty one. */
static void seek_empty_unit(struct area *area)
{
	uint32_t start = area->cursor;

	if (start && ebb_area_unit_end(area, start - 1) != start)
		return;
	for (unsigned i = 0; i < SEARCH_UNITS; i++) {
		uint32_t first = start % area->pages;

		start = ebb_area_unit_end(area, first);
		if (ebb_area_is_free(area, first, start)) {
			area->cursor = first;
			return;
		}
	}
}

/* Cuts a run short at the end of its unit. */
static unsigned clip_run(struct area *area, uint32_t first, unsigned length)
{
	uint32_t end = min32(first + length, ebb_area_unit_end(area, first));

	if (area->cursor == first + length)
		area->cursor = end;
	return end - first;
}

unsigned ebb_area_find_run(struct area *area, unsigned wanted, uint32_t *first)
{
	unsigned length, due = min32(wanted, MEAN_RUN);

	if (area->device.allocation_unit)
		seek_empty_unit(area);
	length = find_hole(area, wanted, first);
	if (area->debt + due > DEBT_LIMIT + length)
		length = max32(length, find_clearing(area, wanted, first));
	area->debt = min32(excess32(area->debt + due, length), DEBT_LIMIT);
	length = clip_run(area, *first, length);
	forget_clearings(area, *first, length);
	return length;
}

static uint32_t *vacancy(struct area *area)
{
	for (unsigned i = 0; i < CLEARINGS; i++)
		if (!area->clearings[i])
			return &area->clearings[i];
	return NULL;
}

bool ebb_area_wants_clearing(struct ebb *mm, unsigned number)
{
	struct area *area = &mm->swap->areas[number];
	bool wants;

	ebb_spin_lock(mm, &mm->swap->lock);
	wants = area->state == AREA_ON && !area->failures && area->debt > DEBT_LIMIT / 2 &&
	        area->device.max_cluster >= CLEARING_SLOTS && vacancy(area);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return wants;
}

struct clearing ebb_clearing_round(struct ebb *mm, swap_slot_t slot)
{
	const struct area *area = &mm->swap->areas[slot_area(slot)];
	uint32_t page = slot_page(slot), start = max32(excess32(page, CLEARING_SLOTS - 1), 1);
	struct clearing best = {slot, CLEARING_SLOTS};
	unsigned load = 0;

	ebb_spin_lock(mm, &mm->swap->lock);
	for (uint32_t last = start; last < min32(page + CLEARING_SLOTS, area->pages); last++) {
		load += ebb_area_is_taken(area, last);
		if (last + 1 - start < CLEARING_SLOTS)
			continue;
		if (load < best.load)
			best = (struct clearing){slot - (page - start), load};
		load -= ebb_area_is_taken(area, start++);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	return best;
}

void ebb_clearing_offer(struct ebb *mm, struct clearing clearing)
{
	uint32_t *place;

	ebb_spin_lock(mm, &mm->swap->lock);
	place = vacancy(&mm->swap->areas[slot_area(clearing.first)]);
	if (place)
		*place = slot_page(clearing.first);
	ebb_spin_unlock(mm, &mm->swap->lock);
}
