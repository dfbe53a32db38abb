#include "floor.h"

#include "../object/batch.h"
#include "../object/reverse_map.h"
#include "evict.h"

/* The shelter is counted each time that this share of RAM has been evicted. */
#define PERIOD_SHARE 4

/* Or sooner if somebody is over a quota, but at no more than this many looks for an eviction. */
#define MOST_LOOKS_PER_EVICTION 8

struct group *ebb_floor_group(const struct ebb_space *space)
{
	for_each_enclosing(group, space_group(space))
		if (relaxed_load(group->min))
			return group;
	return NULL;
}

/*
 * The first victims are the idlest, and would keep a full quota for ever. So pages that have proved
 * useful may overfill it by this much, and as many idle ones make way when it is next counted.
 */
static uint32_t with_guests(uint32_t quota)
{
	return quota + quota / 8;
}

static bool has_room(const struct shelter *shelter, const struct page *page)
{
	uint32_t most = relaxed_load(shelter->most);
	bool is_useful = page_is(page, PAGE_RETURNED) || page->use > 1;

	return relaxed_load(shelter->pages) < (is_useful ? with_guests(most) : most);
}

static bool is_whole(const struct shelter *shelter, const struct page *page)
{
	(void)page;
	return relaxed_load(shelter->is_whole);
}

/* The first shelter that `suits`, of the spaces that have the page in a region; or NULL. */
static struct shelter *find_shelter(const struct page *page,
                                    bool (*suits)(const struct shelter *shelter,
                                                  const struct page *page))
{
	struct leaf *first = record_leaf(ebb_page_record(page), page->index);

	for_each_sharer(leaf, first, page->index, resident_record(page)) {
		for_each_attachment(attachment, leaf_view(leaf), page->index, page->index + 1) {
			struct ebb_space *space = attachment->region->space;

			if (!space_is_dead(space) && suits(&space->shelter, page))
				return &space->shelter;
		}
	}
	return NULL;
}

static struct shelter *shelter_with_room(const struct page *page)
{
	struct shelter *shelter = find_shelter(page, has_room);

	for_each_enclosing(group, page_group(page->object->mm, page))
		if (!shelter && has_room(&group->unmapped, page))
			shelter = &group->unmapped;
	return shelter;
}

bool ebb_floor_shelters(struct page *page)
{
	struct shelter *shelter =
		relaxed_load(page->object->mm->groups->floors) ? shelter_with_room(page) : NULL;

	if (shelter)
		relaxed_add(shelter->pages, 1);
	return shelter;
}

bool ebb_floor_covers(const struct page *page)
{
	return relaxed_load(page->object->mm->groups->floors) && find_shelter(page, is_whole);
}

uint32_t ebb_sheltered_pages(struct ebb *mm)
{
	uint32_t pages = 0;

	for_each_domain(domain, mm)
		pages += queue_length(domain, QUEUE_SHELTERED);
	return pages;
}

bool ebb_floors_exist(struct ebb *mm)
{
	return relaxed_load(mm->groups->were_used) &&
	       (relaxed_load(mm->groups->floors) || ebb_sheltered_pages(mm));
}

/* At least as many as its regions have of files and of shared memory. */
static size_t common_pages(const struct ebb_space *space)
{
	size_t pages = 0;

	for_each_item(struct region, region, &space->regions) {
		for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
			const struct view *view = region->layers[layer].view;

			if (view && !view->space)
				pages += min64(relaxed_load(view->resident) +
				                       relaxed_load(view->swapped),
				               region_pages(region));
		}
	}
	return pages;
}

/* While the regions are being changed, the last count of their pages has to do. */
static size_t size_of(struct ebb_space *space)
{
	if (ebb_read_try(&space->lock)) {
		space->common_pages = common_pages(space);
		ebb_read_untry(space->mm, &space->lock);
	}
	return relaxed_load(space->resident) + relaxed_load(space->swapped) + space->common_pages;
}

/* Returns whether the shelter now holds too much. */
static bool set_quota(struct shelter *shelter, uint32_t quota, uint32_t most)
{
	relaxed_store(shelter->most, most);
	return relaxed_load(shelter->pages) > with_guests(quota);
}

/* A space that is covered whole may grow before the next review, and must lose nothing by that. */
static bool share_out(struct ebb *mm, struct group *group)
{
	uint32_t left = group->min, misfits = 0;
	bool is_over = false;

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		size_t size;

		if (ebb_floor_group(space) != group)
			continue;
		size = size_of(space);
		relaxed_store(space->shelter.is_whole, size <= left);
		if (size <= left) {
			is_over |= set_quota(&space->shelter, (uint32_t)size, group->min);
			left -= (uint32_t)size;
		} else {
			misfits++;
		}
	}
	for_each_item(struct ebb_space, space, &mm->spaces->all)
		if (misfits && ebb_floor_group(space) == group && !space->shelter.is_whole)
			is_over |= set_quota(&space->shelter, left / misfits, left / misfits);
	left = misfits ? 0 : left;
	return set_quota(&group->unmapped, left, left) || is_over;
}

static bool share_out_all(struct ebb *mm)
{
	bool is_over = ebb_sheltered_pages(mm) > with_guests(mm->groups->floors);

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		if (!ebb_floor_group(space)) {
			relaxed_store(space->shelter.is_whole, false);
			is_over |= set_quota(&space->shelter, 0, 0);
		}
	}
	for_each_group(group, mm)
		is_over |= group->min ? share_out(mm, group) : set_quota(&group->unmapped, 0, 0);
	return is_over;
}

static place_t count_again(struct batch *batch, struct page *page)
{
	struct shelter *shelter = shelter_with_room(page);

	(void)batch;
	if (!shelter)
		return QUEUE_INACTIVE | AT_HEAD;
	if (shelter->to_yield && !page->pins && !ebb_floor_covers(page) &&
	    !ebb_page_test_and_clear_referenced(page)) {
		shelter->to_yield--;
		return ebb_page_evict(page);
	}
	relaxed_add(shelter->pages, 1);
	return QUEUE_SHELTERED;
}

/* It yields no more than its owner has resident beyond the quota, which so stays honoured. */
static void empty(struct shelter *shelter, size_t resident)
{
	uint32_t surplus = excess32((uint32_t)resident, shelter->most);

	shelter->to_yield =
		min32(excess32(relaxed_swap(shelter->pages, 0), shelter->most), surplus);
}

static void count_shelter(struct ebb *mm)
{
	struct batch batch;

	for_each_item(struct ebb_space, space, &mm->spaces->all)
		empty(&space->shelter, relaxed_load(space->resident));
	for_each_group(group, mm)
		empty(&group->unmapped,
		      excess32(relaxed_load(group->resident), group->min - group->unmapped.most));
	batch_init(&batch, mm, NULL);
	for_each_domain(domain, mm) {
		for (uint32_t left = queue_length(domain, QUEUE_SHELTERED); left;) {
			ebb_batch_pick(&batch, domain, QUEUE_SHELTERED, true, left);
			left = batch.count ? left - batch.count : 0;
			ebb_batch_visit(&batch, count_again);
		}
	}
	mm->groups->counted_at = eviction_clock(mm);
}

void ebb_floors_review(struct ebb *mm, bool thorough)
{
	uint32_t since = eviction_clock(mm) - mm->groups->counted_at, period;

	if (!thorough && !ebb_floors_exist(mm))
		return;
	period = share_out_all(mm) ? ebb_sheltered_pages(mm) / MOST_LOOKS_PER_EVICTION
	                           : mm->frames / PERIOD_SHARE;
	if (thorough || since >= period)
		count_shelter(mm);
}
