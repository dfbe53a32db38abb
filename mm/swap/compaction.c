#include "compaction.h"

#include "../object/resident.h"
#include "evacuate.h"
#include "hooks.h"

/* Shorter clearings take more reads to make, and longer ones are harder to find nearly empty. */
#define CLEARING_SLOTS 16

/*
 * Clearings cost reads and writes, so they are used only as far as it takes to keep the mean run
 * this long. A shorter run adds to the area's debt, and a longer one pays it off. The cleaner
 * starts at half of the limit.
 */
#define MEAN_RUN   9
#define DEBT_LIMIT 64

/* With more pages than this to move, a clearing costs a card more than writing into its holes. */
#define MOST_TO_MOVE (CLEARING_SLOTS * 3 / 4)

/* More than a write can use, so that the stock recovers. */
#define CLEARINGS_PER_WRITE 2

#define CENSUS_SHARE       128
#define CENSUS_LIFETIME_NS SECOND_NS

/* Takes the hole round a clearing that is empty by now, if there is one. */
static void use_clearing(const struct area *area, const uint32_t *starts, unsigned wanted,
                         struct hole *hole)
{
	for (unsigned i = 0; i < CLEARINGS; i++) {
		uint32_t first = starts[i];

		if (ebb_hole_length(area, first, CLEARING_SLOTS) < CLEARING_SLOTS)
			continue;
		while (starts[i] - first + CLEARING_SLOTS < wanted &&
		       !ebb_area_is_taken(area, first - 1))
			first--;
		*hole = (struct hole){first, ebb_hole_length(area, first, wanted)};
		return;
	}
}

static void improve(struct ebb *mm, unsigned area, unsigned wanted, struct hole *hole)
{
	struct clearings *clearings = &mm->compaction->clearings[area];
	unsigned due = min32(wanted, MEAN_RUN);

	if (clearings->debt + due > DEBT_LIMIT + hole->length)
		use_clearing(&mm->swap->areas[area], clearings->starts, wanted, hole);
	clearings->debt = min32(excess32(clearings->debt + due, hole->length), DEBT_LIMIT);
	for (uint32_t *start = clearings->starts; start < &clearings->starts[CLEARINGS]; start++)
		if (*start < hole->first + hole->length && hole->first < *start + CLEARING_SLOTS)
			*start = 0;
}

static uint32_t *vacancy(struct clearings *clearings)
{
	for (unsigned i = 0; i < CLEARINGS; i++)
		if (!clearings->starts[i])
			return &clearings->starts[i];
	return NULL;
}

/* Whether an area's holes have become too short, and its stock of clearings is not full. */
static bool wants_clearing(struct ebb *mm, unsigned number)
{
	const struct area *area = &mm->swap->areas[number];
	struct clearings *clearings = &mm->compaction->clearings[number];
	bool wants;

	ebb_spin_lock(mm, &mm->swap->lock);
	wants = area->state == AREA_ON && !area->failures && clearings->debt > DEBT_LIMIT / 2 &&
	        area->device.max_cluster >= CLEARING_SLOTS && vacancy(clearings);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return wants;
}

/* The emptiest place for a clearing that covers `slot`, whose area is held. */
static struct clearing clearing_round(struct ebb *mm, swap_slot_t slot)
{
	const struct area *area = area_of(mm, slot);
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

/* Adds a clearing to the stock. It is written to once its last slot has been freed. */
static void offer_clearing(struct ebb *mm, struct clearing clearing)
{
	uint32_t *place;

	ebb_spin_lock(mm, &mm->swap->lock);
	place = vacancy(&mm->compaction->clearings[slot_area(clearing.first)]);
	if (place)
		*place = slot_page(clearing.first);
	ebb_spin_unlock(mm, &mm->swap->lock);
}

/* Parcels stay where they are: each would take several frames to move, and several packings. */
static uint32_t rank_by_load(struct ebb *mm, swap_slot_t slot)
{
	unsigned load = slot_in_parcel(slot) ? UNRANKED : clearing_round(mm, slot).load;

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
			clearing_round(census->mm, census_at(census, census->next)->slot);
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
	offer_clearing(census->mm, cleaner->clearing);
	return true;
}

static void wrote(struct domain *domain, const struct slot_run *run)
{
	struct ebb *mm = domain->mm;
	unsigned area = slot_area(run->first);
	struct cleaner *cleaner = &mm->compaction->cleaners[domain->number][area];

	cleaner->pause = excess32(cleaner->pause, run->count);
	for (unsigned i = 0; i < CLEARINGS_PER_WRITE; i++) {
		if (!wants_clearing(mm, area) || !has_candidates(cleaner, mm, area))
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

/* Gives back the memory of a census that is no longer used. */
static uint64_t rest(struct domain *domain)
{
	uint64_t delay_ns = EBB_FOREVER;

	for (unsigned area = 0; area < EBB_MAX_AREAS; area++) {
		struct cleaner *cleaner = &domain->mm->compaction->cleaners[domain->number][area];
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

static void close_area(struct ebb *mm, unsigned area)
{
	ebb_spin_lock(mm, &mm->swap->lock);
	mm->compaction->clearings[area] = (struct clearings){0};
	ebb_spin_unlock(mm, &mm->swap->lock);
}

void ebb_use_compaction(struct ebb *mm)
{
	static const struct compaction_hooks hooks = {
		.swap_part = {{.laundry_step = rest}, NULL, close_area},
		.improve = improve,
		.wrote = wrote,
	};

	part_plug_in(mm, PART_COMPACTION, &hooks.swap_part.part);
}
