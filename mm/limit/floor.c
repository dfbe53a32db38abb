#include "floor.h"

#include "../object/reverse_map.h"
#include "state.h"

struct set *ebb_floor_round(struct set *group)
{
	for_each_enclosing(each, group)
		if (relaxed_load(each->min))
			return each;
	return NULL;
}

bool ebb_floor_covers(const struct page *page)
{
	struct leaf *first = record_leaf(ebb_page_record(page), page->index);

	for_each_sharer(leaf, first, page->index, resident_record(page)) {
		for_each_rmap(rmap, leaf_view(leaf), page->index, page->index + 1) {
			const struct ebb_space *space = rmap->region->space;

			if (!space_is_dead(space) && relaxed_load(space->is_under_floor))
				return true;
		}
	}
	return false;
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

void ebb_floors_review(struct ebb *mm)
{
	uint32_t given[EBB_MAX_GROUPS + 1] = {0}, kept = 0;

	for_each_member(group, machine_set(mm))
		if (relaxed_load(group->min))
			kept += min32(relaxed_load(group->min), set_in_service(group));
	relaxed_store(mm->groups->protected_pages, kept);
	if (!relaxed_load(mm->limits->floors))
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		const struct set *group = ebb_floor_round(space_group(space));
		size_t size = group ? size_of(space) : 0;
		bool fits = group && size <= group->min - given[group->number];

		relaxed_store(space->is_under_floor, fits);
		if (fits)
			given[group->number] += (uint32_t)size;
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

/* Its pages that are in service or locked. */
static uint32_t pages_kept(const struct set *group)
{
	return excess32(ebb_group_usage(group).resident,
	                ebb_group_wired(group) + ebb_set_total(group, QUEUE_LAUNDRY, QUEUE_CACHE));
}

uint32_t ebb_floors_surplus(const struct set *set, const struct set *member)
{
	const struct set *floor = ebb_floor_round(group_numbered(set->mm, member->number));
	uint32_t pages = set_length(member, QUEUE_ACTIVE, QUEUE_LAUNDRY - 1);

	/* A floor is no help against a ceiling that lies within it. */
	if (!floor || floor == set || !set_has(set, floor->number))
		return pages;
	return min32(pages, excess32(pages_kept(floor), relaxed_load(floor->min)));
}

/* A weighted round robin: each earns its surplus at every turn, and the richest pays for them all.
 */
struct set *ebb_floors_choose(struct set *set, uint64_t spent)
{
	int64_t *credits = set->mm->limits->credits, total = 0;
	struct set *chosen = NULL;

	for_each_member(member, set) {
		uint32_t surplus = spent & set_bit(member) ? 0 : ebb_floors_surplus(set, member);

		if (!surplus) {
			credits[member->number] = 0;
			continue;
		}
		total += surplus;
		credits[member->number] += surplus;
		if (!chosen || credits[member->number] > credits[chosen->number])
			chosen = member;
	}
	if (chosen)
		credits[chosen->number] -= total;
	return chosen;
}
