#include "account.h"

#include "../support/upcalls.h"

static void add_wired(struct ebb *mm, uint8_t payer, size_t bytes)
{
	if (payer)
		relaxed_add(group_numbered(mm, payer)->wired_bytes, bytes);
}

static void notice_growth(struct ebb *mm, uint8_t payer)
{
	for_each_enclosing(group, group_numbered(mm, payer))
		ebb_upcall_frame_taken(group);
}

/* The lock keeps the charge and its payer together. */
static void charge_space(struct ebb_space *space, size_t bytes, const uint8_t *payer)
{
	struct ebb *mm = space->mm;

	ebb_spin_lock(mm, &mm->groups->lock);
	add_wired(mm, space->group, -space->charged_bytes);
	if (payer)
		relaxed_store(space->group, *payer);
	relaxed_store(space->charged_bytes, bytes);
	add_wired(mm, space->group, bytes);
	ebb_spin_unlock(mm, &mm->groups->lock);
	notice_growth(mm, space_payer(space));
}

void ebb_space_settle(struct ebb_space *space)
{
	size_t bytes = space_payer(space) ? ebb_space_wired_bytes(space) : 0;

	if (bytes != relaxed_load(space->charged_bytes))
		charge_space(space, bytes, NULL);
}

void ebb_space_change_payer(struct ebb_space *space, uint8_t payer)
{
	charge_space(space, payer ? ebb_space_wired_bytes(space) : 0, &payer);
}

void ebb_space_charge(struct ebb_space *space, ptrdiff_t bytes)
{
	relaxed_add(space->host_bytes, (size_t)bytes);
	ebb_space_settle(space);
}

void ebb_view_settle(struct view *view, uint8_t payer, size_t old_bytes)
{
	struct ebb_object *object = view->object;
	size_t bytes = view->table.bytes + (payer == object->payer ? object->charged_bytes : 0);

	add_wired(object->mm, object->payer, -object->charged_bytes);
	object->payer = payer;
	object->charged_bytes = bytes > old_bytes ? bytes - old_bytes : 0;
	add_wired(object->mm, payer, object->charged_bytes);
}

void ebb_object_hand_over(struct ebb_object *object, uint8_t from, uint8_t to)
{
	if (object->user == from)
		object->user = to;
	if (object->payer != from)
		return;
	add_wired(object->mm, from, -object->charged_bytes);
	add_wired(object->mm, to, object->charged_bytes);
	object->payer = to;
}

uint8_t ebb_common_payer(const struct ebb *mm, uint8_t one, uint8_t other)
{
	for_each_enclosing(group, group_numbered(mm, one))
		if (set_has(group, other))
			return group->number;
	return 0;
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
	for_each_enclosing(group, page_group(page->object->mm, page)) {
		uint32_t max = relaxed_load(group->max);

		if (max && ebb_group_usage(group).packed >= max / PACKED_SHARE)
			return true;
	}
	return false;
}
