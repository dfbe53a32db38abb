#include "compaction.h"

#include "../object/resident.h"
#include "evacuate.h"
#include "hooks.h"

/* Shorter extents take more reads to free, and longer ones are harder to find nearly empty. */
#define EXTENT_SLOTS 16

/*
 * Free extents cost reads and writes, so they are used only as far as it takes to keep the mean run
 * this long. A shorter run adds to the area's debt, and a longer one pays it off. Compaction
 * starts at half of the limit.
 */
#define MEAN_RUN   9
#define DEBT_LIMIT 64

/* With more pages than this to move, freeing an extent costs more than writing into its holes. */
#define MOST_TO_MOVE (EXTENT_SLOTS * 3 / 4)

/* More than a write can use, so that the stock recovers. */
#define EXTENTS_PER_WRITE 2

#define SCAN_SHARE       128
#define SCAN_LIFETIME_NS SECOND_NS

/* Takes the hole round a free extent that is empty by now, if there is one. */
static void use_extent(const struct area *area, const uint32_t *starts, unsigned wanted,
                       struct hole *hole)
{
	for (unsigned i = 0; i < FREE_EXTENTS; i++) {
		uint32_t first = starts[i];

		if (ebb_hole_length(area, first, EXTENT_SLOTS) < EXTENT_SLOTS)
			continue;
		while (starts[i] - first + EXTENT_SLOTS < wanted &&
		       !ebb_area_is_taken(area, first - 1))
			first--;
		*hole = (struct hole){first, ebb_hole_length(area, first, wanted)};
		return;
	}
}

static void improve(struct ebb *mm, unsigned area, unsigned wanted, struct hole *hole)
{
	struct free_extents *extents = &mm->compaction->extents[area];
	unsigned due = min32(wanted, MEAN_RUN);

	if (extents->debt + due > DEBT_LIMIT + hole->length)
		use_extent(&mm->swap->areas[area], extents->starts, wanted, hole);
	extents->debt = min32(excess32(extents->debt + due, hole->length), DEBT_LIMIT);
	for (uint32_t *start = extents->starts; start < &extents->starts[FREE_EXTENTS]; start++)
		if (*start < hole->first + hole->length && hole->first < *start + EXTENT_SLOTS)
			*start = 0;
}

static uint32_t *vacancy(struct free_extents *extents)
{
	for (unsigned i = 0; i < FREE_EXTENTS; i++)
		if (!extents->starts[i])
			return &extents->starts[i];
	return NULL;
}

/* Whether an area's holes have become too short, and its stock of free extents is not full. */
static bool wants_extent(struct ebb *mm, unsigned number)
{
	const struct area *area = &mm->swap->areas[number];
	struct free_extents *extents = &mm->compaction->extents[number];
	bool wants;

	ebb_spin_lock(mm, &mm->swap->lock);
	wants = area->state == AREA_ON && !area->failures && extents->debt > DEBT_LIMIT / 2 &&
	        area->device.max_cluster >= EXTENT_SLOTS && vacancy(extents);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return wants;
}

/* The emptiest place for a free extent that covers `slot`, whose area is held. */
static struct extent extent_round(struct ebb *mm, swap_slot_t slot)
{
	const struct area *area = area_of(mm, slot);
	uint32_t page = slot_page(slot), start = max32(excess32(page, EXTENT_SLOTS - 1), 1);
	struct extent best = {slot, EXTENT_SLOTS};
	unsigned load = 0;

	ebb_spin_lock(mm, &mm->swap->lock);
	for (uint32_t last = start; last < min32(page + EXTENT_SLOTS, area->pages); last++) {
		load += ebb_area_is_taken(area, last);
		if (last + 1 - start < EXTENT_SLOTS)
			continue;
		if (load < best.load)
			best = (struct extent){slot - (page - start), load};
		load -= ebb_area_is_taken(area, start++);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	return best;
}

/* Adds a free extent to the stock. It is written to once its last slot has been freed. */
static void offer_extent(struct ebb *mm, struct extent extent)
{
	uint32_t *place;

	ebb_spin_lock(mm, &mm->swap->lock);
	place = vacancy(&mm->compaction->extents[slot_area(extent.first)]);
	if (place)
		*place = slot_page(extent.first);
	ebb_spin_unlock(mm, &mm->swap->lock);
}

/* Packed slots stay: each would take several frames to move, and several compressions. */
static uint32_t rank_by_load(struct ebb *mm, swap_slot_t slot)
{
	unsigned load = slot_is_packed(slot) ? UNRANKED : extent_round(mm, slot).load;

	return load <= MOST_TO_MOVE ? load : UNRANKED;
}

static void drop_scan(struct reverse_scan *scan)
{
	if (scan->frames)
		ebb_area_release(scan->mm, scan->area);
	ebb_reverse_scan_free(scan);
}

/* The pause keeps walks that find nothing from costing more than the writes between them. */
static bool has_candidates(struct compactor *compactor, struct ebb *mm, unsigned area)
{
	struct reverse_scan *scan = &compactor->scan;

	if (scan->next < scan->count)
		return true;
	drop_scan(scan);
	if (compactor->pause || !ebb_area_hold(mm, area))
		return false;
	if (!ebb_reverse_scan(scan, mm, area, SCAN_SHARE, rank_by_load))
		ebb_area_release(mm, area);
	compactor->end = 0;
	compactor->pause = scan->capacity;
	if (!scan->count)
		drop_scan(scan);
	return scan->count > 0;
}

/* The number of the first owner from `slot` on. */
static uint32_t skip_to(const struct reverse_scan *scan, swap_slot_t slot)
{
	uint32_t end = scan->next;

	while (end < scan->count && owner_at(scan, end)->slot < slot)
		end++;
	return end;
}

/* Settles on a free extent round the next owner whose neighbours are few, and are all known. */
static bool choose_extent(struct compactor *compactor)
{
	struct reverse_scan *scan = &compactor->scan;

	for (; scan->next < scan->count; scan->next++) {
		struct extent extent = extent_round(scan->mm, owner_at(scan, scan->next)->slot);
		uint32_t end = skip_to(scan, extent.first + EXTENT_SLOTS);

		if (extent.load && extent.load <= min32(end - scan->next, MOST_TO_MOVE)) {
			compactor->extent = extent;
			compactor->end = end;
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
static bool make_extent(struct compactor *compactor)
{
	struct reverse_scan *scan = &compactor->scan;

	while (scan->next < compactor->end) {
		struct page *first =
			ebb_evacuate(scan, compactor->end, compactor->extent.load, read_done);

		if (first)
			ebb_page_unpin(first, false);
		else if (scan->next < compactor->end)
			return false;
	}
	offer_extent(scan->mm, compactor->extent);
	return true;
}

static void wrote(struct domain *domain, const struct slot_run *run)
{
	struct ebb *mm = domain->mm;
	unsigned area = slot_area(run->first);
	struct compactor *compactor = &mm->compaction->compactors[domain->number][area];

	compactor->pause = excess32(compactor->pause, run->count);
	for (unsigned i = 0; i < EXTENTS_PER_WRITE; i++) {
		if (!wants_extent(mm, area) || !has_candidates(compactor, mm, area))
			return;
		compactor->expires_ns = now_ns(mm) + SCAN_LIFETIME_NS;
		if (compactor->scan.next >= compactor->end && !choose_extent(compactor))
			continue;
		if (!make_extent(compactor))
			return;
	}
}

static bool is_on(struct ebb *mm, unsigned area)
{
	struct ebb_swap_info info;

	return ebb_swap_info(mm, area, &info) == 0 && !info.draining;
}

/* Gives back the memory of a scan that is no longer used. */
static uint64_t rest(struct domain *domain)
{
	uint64_t delay_ns = EBB_FOREVER;

	for (unsigned area = 0; area < EBB_MAX_AREAS; area++) {
		struct compactor *compactor =
			&domain->mm->compaction->compactors[domain->number][area];
		uint64_t now;

		if (!compactor->scan.frames)
			continue;
		now = now_ns(domain->mm);
		if (now < compactor->expires_ns && is_on(domain->mm, area))
			delay_ns = min64(delay_ns, compactor->expires_ns - now);
		else
			drop_scan(&compactor->scan);
	}
	return delay_ns;
}

static void close_area(struct ebb *mm, unsigned area)
{
	ebb_spin_lock(mm, &mm->swap->lock);
	mm->compaction->extents[area] = (struct free_extents){0};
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
