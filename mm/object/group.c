#include "group.h"

#include "../support/upcalls.h"
#include "pool_hooks.h"
#include "reverse_map.h"

void ebb_groups_init(struct ebb *mm, uint8_t *payers)
{
	mm->groups->lock.rank = RANK_LEAF;
	mm->groups->payers = payers;
	__builtin_memset(payers, 0, payers_bytes(mm->frames));
}

struct usage ebb_group_usage(const struct ebb *mm, const struct group *group)
{
	uint32_t resident = relaxed_load(group->tables);
	uint64_t bytes = 0;

	for (uint64_t left = relaxed_load(group->family); left; left &= left - 1) {
		const struct group *member = &mm->groups->all[__builtin_ctzll(left)];

		resident += relaxed_load(member->resident);
		bytes += relaxed_load(member->packed_bytes);
	}
	return (struct usage){resident, (uint32_t)pages_in(bytes)};
}

/* The caller holds the groups' lock. */
static void set_payer(struct groups *groups, frame_number_t frame, uint8_t payer)
{
	uint8_t old = groups->payers[frame];

	if (old)
		relaxed_store(groups->all[old].resident, groups->all[old].resident - 1);
	if (payer)
		relaxed_store(groups->all[payer].resident, groups->all[payer].resident + 1);
	relaxed_store(groups->payers[frame], payer);
}

void ebb_page_charge(struct ebb *mm, const struct page *page, uint8_t payer)
{
	ebb_spin_lock(mm, &mm->groups->lock);
	set_payer(mm->groups, page_number(mm, page), payer);
	ebb_spin_unlock(mm, &mm->groups->lock);
	if (payer)
		ebb_upcall_group_grew(mm, group_numbered(mm, payer));
}

/* swapoff brings pages in without a user, so they go to the object's last, however long ago. */
static void hand_over_objects(struct ebb *mm, uint8_t from, uint8_t to)
{
	for (struct ebb_object *object = NULL; (object = ebb_object_next(mm, object));) {
		object_lock(object);
		if (object->payer == from)
			object->payer = to;
		object_unlock(object);
	}
}

void ebb_group_hand_over(struct ebb *mm, struct group *group, const struct group *heir)
{
	struct groups *groups = mm->groups;

	hand_over_objects(mm, group_number(mm, group), group_number(mm, heir));
	for (frame_number_t frame = 0; frame < mm->frames && relaxed_load(group->resident);
	     frame++) {
		if (relaxed_load(groups->payers[frame]) != group_number(mm, group))
			continue;
		ebb_spin_lock(mm, &groups->lock);
		if (groups->payers[frame] == group_number(mm, group))
			set_payer(groups, frame, group_number(mm, heir));
		ebb_spin_unlock(mm, &groups->lock);
	}
	if (pool_hooks(mm))
		pool_hooks(mm)->hand_over(mm, group_number(mm, group), group_number(mm, heir));
}

/* A small group in a large machine has few of the frames, so this skips eight at a time. */
frame_number_t ebb_group_next_frame(const struct ebb *mm, const struct group *group,
                                    frame_number_t first)
{
	typedef uint64_t __attribute__((may_alias)) eight_payers;
	const uint8_t *payers = mm->groups->payers;

	for (frame_number_t frame = first; frame < mm->frames;) {
		if (frame % 8 == 0 && !relaxed_load(*(const eight_payers *)&payers[frame]))
			frame += 8;
		else if (group_has(group, relaxed_load(payers[frame])))
			return frame;
		else
			frame++;
	}
	return mm->frames;
}

bool ebb_page_has_ceiling(const struct page *page)
{
	for_each_enclosing(group, page_group(page->object->mm, page))
		if (relaxed_load(group->max))
			return true;
	return false;
}

bool ebb_page_has_had_its_share_of_the_pool(const struct page *page)
{
	struct ebb *mm = page->object->mm;

	for_each_enclosing(group, page_group(mm, page)) {
		uint32_t max = relaxed_load(group->max);

		if (max && ebb_group_usage(mm, group).packed >= max / PACKED_SHARE)
			return true;
	}
	return false;
}

bool ebb_page_serves_outsider(const struct page *page, const struct group *group)
{
	struct leaf *first = record_leaf(ebb_page_record(page), page->index);

	for_each_sharer(leaf, first, page->index, resident_record(page)) {
		const struct view *view = leaf_view(leaf);

		for_each_attachment(attachment, view, page->index, page->index + 1)
			if (!group_has(group, space_payer(attachment->region->space)) &&
			    (view->space || ebb_mapping_state(attachment, page)))
				return true;
	}
	return false;
}
