#include "account.h"

#include <ebb/limit.h>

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

static void pay(struct ebb *mm, const struct ebb_charge *charge, size_t bytes)
{
	if (charge->space)
		ebb_space_charge(charge->space, (ptrdiff_t)bytes);
	else
		add_wired(mm, charge->group, bytes);
}

static void pass_on(struct ebb *mm, struct ebb_charge *charge, struct ebb_space *space,
                    uint8_t group)
{
	pay(mm, charge, -charge->bytes);
	charge->space = space;
	charge->group = group;
	pay(mm, charge, charge->bytes);
}

void ebb_charge_add(struct ebb_space *space, struct ebb_charge *charge, size_t bytes)
{
	struct ebb *mm = space->mm;

	if (!bytes)
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	if (!charge->bytes) {
		*charge = (struct ebb_charge){.next = mm->spaces->charges};
		mm->spaces->charges = charge;
	}
	pass_on(mm, charge, space, 0);
	charge->bytes += bytes;
	pay(mm, charge, bytes);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

void ebb_charge_subtract(struct ebb *mm, struct ebb_charge *charge, size_t bytes)
{
	struct ebb_charge **place = &mm->spaces->charges;

	if (!bytes)
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	pay(mm, charge, -bytes);
	charge->bytes -= bytes;
	if (!charge->bytes) {
		while (*place != charge)
			place = &(*place)->next;
		*place = charge->next;
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

void ebb_charges_leave(struct ebb_space *space)
{
	for (struct ebb_charge *charge = space->mm->spaces->charges; charge; charge = charge->next)
		if (charge->space == space)
			pass_on(space->mm, charge, NULL, space_payer(space));
}

void ebb_charges_hand_over(struct ebb *mm, uint8_t from, uint8_t to)
{
	for (struct ebb_charge *charge = mm->spaces->charges; charge; charge = charge->next)
		if (charge->group == from)
			pass_on(mm, charge, NULL, to);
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
