/*
 * Slots are handed out next-fit, so that the write position goes round the whole area. That spreads
 * the wear, gives the device long sequential writes, and gives old runs time to empty.
 *
 * A card writes fastest into an allocation unit that holds nothing else, since it then has nothing
 * to copy. So no write spans two units, and at the end of one the position skips to an empty one.
 */
#include "holes.h"

#include "hooks.h"

#define WORD_BITS 64

/* Holes looked at before settling for the longest. */
#define SEARCH_HOLES 256
/* Allocation units looked at before settling for the next. */
#define SEARCH_UNITS 16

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

unsigned ebb_hole_length(const struct area *area, uint32_t first, unsigned most)
{
	unsigned length = 0;

	while (length < most && first + length < area->pages &&
	       !ebb_area_is_taken(area, first + length))
		length++;
	return length;
}

/* Finds the next hole of `wanted` slots, or else a long one. */
static struct hole next_hole(struct area *area, unsigned wanted)
{
	unsigned holes = min32(SEARCH_HOLES, area_free_slots(area));
	struct hole longest = {0};

	while (holes-- && longest.length < wanted) {
		uint32_t first = next_free(area, area->cursor);
		unsigned length = ebb_hole_length(area, first, wanted);

		if (length > longest.length)
			longest = (struct hole){first, length};
		area->cursor = first + length;
	}
	return longest;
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

struct hole ebb_area_find_hole(struct ebb *mm, unsigned number, unsigned wanted)
{
	struct area *area = &mm->swap->areas[number];
	struct hole hole;
	uint32_t end;

	if (area->device.allocation_unit)
		seek_empty_unit(area);
	hole = next_hole(area, wanted);
	if (compaction_hooks(mm))
		compaction_hooks(mm)->improve(mm, number, wanted, &hole);
	end = min32(hole.first + hole.length, ebb_area_unit_end(area, hole.first));
	if (area->cursor == hole.first + hole.length)
		area->cursor = end;
	return (struct hole){hole.first, end - hole.first};
}
