#include "miss_curve.h"

#include "../object/account.h"
#include "../support/counters.h"

/* The sums cover as many evictions as this share of the frames. */
#define MEMORY_SHARE 2

/* Once all that is evicted would fit, the reach has no other bound. In multiples of the frames. */
#define LONGEST_REACH 16

/* 2^32 over the golden ratio. Its multiples spread evenly, at any stride. */
#define GOLDEN_FRACTION 0x9e3779b9u

/* A page that stays resident gives back the room that it would have taken in the pool. */
static uint32_t less_pool_room(struct ebb *mm, uint32_t distance)
{
	uint64_t packed = counter_sum(mm, pool_pages);

	if (!packed)
		return distance;
	return excess32(distance, (uint32_t)(counter_sum(mm, pool_frames) *
	                                     min64(distance, packed) / packed));
}

static uint32_t memory(const struct ebb *mm)
{
	return mm->frames / MEMORY_SHARE;
}

static void forget(struct ebb *mm)
{
	struct miss_curve *curve = mm->miss_curve;
	uint32_t now = set_clock(machine_set(mm)), elapsed = now - relaxed_load(curve->clock);

	if (!elapsed)
		return;
	relaxed_store(curve->clock, now);
	for (unsigned point = 0; point < MISS_CURVE_POINTS; point++) {
		uint64_t left = relaxed_load(curve->left[point]);

		relaxed_store(curve->left[point],
		              left - left / memory(mm) * min32(elapsed, memory(mm)));
	}
}

/* The points are at a quarter, a half and the whole of RAM more. */
static bool is_avoidable(const struct page *page, uint32_t distance, unsigned point)
{
	struct ebb *mm = page->object->mm;
	uint32_t more_frames = mm->frames >> (MISS_CURVE_POINTS - 1 - point);
	uint64_t left, reach;

	/* The policy keeps as much of a loop as fits. Frames for a third of it save a third. */
	if (page_is(page, PAGE_STREAMED))
		return (uint64_t)distance * (uint32_t)(page->index * GOLDEN_FRACTION) >> 32 <=
		       more_frames;

	left = relaxed_load(mm->miss_curve->left[point]);
	reach = min64(more_frames + left / memory(mm), (uint64_t)LONGEST_REACH * mm->frames);
	if (distance > reach)
		return false;
	relaxed_store(mm->miss_curve->left[point], left + reach - distance);
	return true;
}

/* No RAM helps a page that a ceiling has pushed out. */
void ebb_miss_curve_note(const struct page *page, uint32_t distance)
{
	struct ebb *mm = page->object->mm;

	if (ebb_page_has_ceiling(page)) {
		count(mm, capped_refaults, 1);
		return;
	}
	forget(mm);
	distance = less_pool_room(mm, distance);
	count(mm, avoidable_25, is_avoidable(page, distance, 0));
	count(mm, avoidable_50, is_avoidable(page, distance, 1));
	count(mm, avoidable_100, is_avoidable(page, distance, 2));
}
