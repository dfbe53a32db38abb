/* What limits add to reclaim. The page daemon treats a group as it does a domain. */
#include "../object/reverse_map.h"
#include "../reclaim/daemon.h"
#include "../reclaim/evict.h"
#include "floor.h"
#include "state.h"

bool ebb_page_serves_outsider(const struct page *page, const struct set *group)
{
	struct leaf *first = record_leaf(ebb_page_record(page), page->index);

	for_each_sharer(leaf, first, page->index, resident_record(page)) {
		const struct view *view = leaf_view(leaf);

		for_each_rmap(rmap, view, page->index, page->index + 1)
			if (!set_has(group, space_payer(rmap->region->space)) &&
			    (view->space || ebb_mapping_state(rmap, page)))
				return true;
	}
	return false;
}

/* Before a group loses a process to its ceiling, it loses the pages under its floors. */
static bool spares(const struct set *set, struct page *page, bool is_last_resort, place_t *place)
{
	struct ebb *mm = set->mm;

	if (set->number && ebb_page_serves_outsider(page, set)) {
		ebb_page_charge(mm, page, page_payer(mm, page),
		                group_number(relaxed_load(set->parent)));
		*place = STAY;
		return true;
	}
	if (!relaxed_load(mm->limits->floors) || (set->number && is_last_resort) ||
	    !ebb_floor_covers(page))
		return false;
	*place = ebb_page_keep(page);
	return true;
}

/* Eviction frees page tables, also those of members that are asleep and so settle nothing. */
static void settle_members(const struct set *group)
{
	struct ebb *mm = group->mm;

	ebb_mutex_lock(mm, &mm->spaces->lock);
	for_each_item(struct ebb_space, space, &mm->spaces->all)
		if (set_has(group, space_payer(space)))
			ebb_space_settle(space);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

static uint64_t serve_groups(struct domain *domain)
{
	struct limits *limits = domain->mm->limits;
	uint64_t delay_ns = EBB_FOREVER, unsettled = 0;

	if (domain->number)
		return EBB_FOREVER;
	for_each_member(group, &domain->set) {
		uint64_t wanted_ns;

		if (!relaxed_load(group->max) ||
		    !(limits->unsettled & set_bit(group) || ebb_daemon_has_demand(group)))
			continue;
		settle_members(group);
		wanted_ns = ebb_daemon_serve(group);
		unsettled |= wanted_ns == EBB_FOREVER ? 0 : set_bit(group);
		delay_ns = min64(delay_ns, wanted_ns);
	}
	limits->unsettled = unsettled;
	return delay_ns;
}

/* A group above its ceiling may have no thread that waits, and so frees the pages as they are
 * cleaned. */
static uint64_t watch_overdrafts(struct domain *domain)
{
	for_each_member(group, &domain->set)
		if (set_overdraft(group) && ebb_set_total(group, QUEUE_CACHE, QUEUE_CACHE))
			ebb_daemon_wake(group->domain);
	return EBB_FOREVER;
}

const struct limit_hooks ebb_limit_hooks = {
	.part = {.daemon_step = serve_groups, .laundry_step = watch_overdrafts},
	.review = ebb_floors_review,
	.surplus = ebb_floors_surplus,
	.choose = ebb_floors_choose,
	.spares = spares,
	.join = ebb_limit_child,
	.leave = ebb_group_leave,
};
