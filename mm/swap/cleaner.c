#include "cleaner.h"

#include "../object/resident.h"
#include "evacuate.h"
#include "pageout.h"

/* With more pages than this to move, a clearing costs a card more than writing into its holes. */
#define MOST_TO_MOVE (CLEARING_SLOTS * 3 / 4)

/* More than a write can use, so that the stock recovers. */
#define CLEARINGS_PER_WRITE 2

#define CENSUS_SHARE       128
#define CENSUS_LIFETIME_NS SECOND_NS

/* Parcels stay where they are: each would take several frames to move, and several packings. */
static uint32_t rank_by_load(struct ebb *mm, swap_slot_t slot)
{
	unsigned load = slot_in_parcel(slot) ? UNRANKED : ebb_clearing_round(mm, slot).load;

	return load <= MOST_TO_MOVE ? load : UNRANKED;
}

static void drop_census(struct census *census)
{
	if (census->frames)
		ebb_area_release(census->mm, census->area);
	ebb_census_discard(census);
}

/* The pause keeps walks that find nothing from costing more than the writes between them. */
static bool has_candidates(struct cleaner *cleaner, struct ebb *mm, unsigned area)
{
	struct census *census = &cleaner->census;

	if (census->next < census->count)
		return true;
	drop_census(census);
	if (cleaner->pause || !ebb_area_hold(mm, area))
		return false;
	if (!ebb_census_take(census, mm, area, CENSUS_SHARE, rank_by_load))
		ebb_area_release(mm, area);
	cleaner->end = 0;
	cleaner->pause = census->capacity;
	if (!census->count)
		drop_census(census);
	return census->count > 0;
}

/* The number of the first owner from `slot` on. */
static uint32_t skip_to(const struct census *census, swap_slot_t slot)
{
	uint32_t end = census->next;

	while (end < census->count && census_at(census, end)->slot < slot)
		end++;
	return end;
}

/* Settles on a clearing round the next owner whose neighbours are few, and are all known. */
static bool choose_clearing(struct cleaner *cleaner)
{
	struct census *census = &cleaner->census;

	for (; census->next < census->count; census->next++) {
		struct clearing clearing =
			ebb_clearing_round(census->mm, census_at(census, census->next)->slot);
		uint32_t end = skip_to(census, clearing.first + CLEARING_SLOTS);

		if (clearing.load && clearing.load <= min32(end - census->next, MOST_TO_MOVE)) {
			cleaner->clearing = clearing;
			cleaner->end = end;
			return true;
		}
	}
	return false;
}

static place_t send_out_again(struct page *page, place_t place)
{
	(void)place;
	ebb_page_dirty(page);
	page_set(page, PAGE_TO_DEVICE);
	return QUEUE_LAUNDRY;
}

static void read_done(struct request *request)
{
	ebb_read_finish(request, send_out_again);
}

/*
 * Returns false if frames run out, and goes on from there next time. To hold back until frames are
 * plentiful would be to wait for ever: it is the short writes that keep them scarce.
 */
static bool make_clearing(struct cleaner *cleaner)
{
	struct census *census = &cleaner->census;

	while (census->next < cleaner->end) {
		struct page *first =
			ebb_evacuate(census, cleaner->end, cleaner->clearing.load, read_done);

		if (first)
			ebb_page_unpin(first, false);
		else if (census->next < cleaner->end)
			return false;
	}
	ebb_clearing_offer(census->mm, cleaner->clearing);
	return true;
}

void ebb_cleaner_work(struct domain *domain, unsigned area, unsigned written)
{
	struct cleaner *cleaner = &pageout_of(domain)->cleaners[area];
	struct ebb *mm = domain->mm;

	cleaner->pause = excess32(cleaner->pause, written);
	for (unsigned i = 0; i < CLEARINGS_PER_WRITE; i++) {
		if (!ebb_area_wants_clearing(mm, area) || !has_candidates(cleaner, mm, area))
			return;
		cleaner->expires_ns = now_ns(mm) + CENSUS_LIFETIME_NS;
		if (cleaner->census.next >= cleaner->end && !choose_clearing(cleaner))
			continue;
		if (!make_clearing(cleaner))
			return;
	}
}

static bool is_on(struct ebb *mm, unsigned area)
{
	struct ebb_swap_info info;

	return ebb_swap_info(mm, area, &info) == 0 && !info.draining;
}

uint64_t ebb_cleaner_rest(struct domain *domain)
{
	uint64_t delay_ns = EBB_FOREVER;

	for (unsigned area = 0; area < EBB_MAX_AREAS; area++) {
		struct cleaner *cleaner = &pageout_of(domain)->cleaners[area];
		uint64_t now;

		if (!cleaner->census.frames)
			continue;
		now = now_ns(domain->mm);
		if (now < cleaner->expires_ns && is_on(domain->mm, area))
			delay_ns = min64(delay_ns, cleaner->expires_ns - now);
		else
			drop_census(&cleaner->census);
	}
	return delay_ns;
}
