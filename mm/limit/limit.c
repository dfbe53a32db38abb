/* Setting limits, and who is in which group. */
#include "../object/pool_hooks.h"
#include "../reclaim/daemon.h"
#include "../space/walk.h"
#include "../support/counters.h"
#include "floor.h"
#include "state.h"

/* Floors leave this share of what is not wired to everybody else. */
#define COMMON_SHARE 4

static unsigned *users_of(const struct set *group)
{
	return &group->mm->limits->users[group->number];
}

static const struct ebb_space **leader_of(const struct set *group)
{
	return &group->mm->limits->leaders[group->number];
}

/* Works out each set's members, and for a group the frames that the ceilings round it allow. */
static void update_sets(struct ebb *mm)
{
	uint64_t members[EBB_MAX_GROUPS + 1] = {1};

	for (unsigned number = 1; number <= EBB_MAX_GROUPS; number++) {
		struct set *member = group_numbered(mm, number);
		uint32_t frames = mm->frames;

		if (!*users_of(member))
			continue;
		members[0] |= set_bit(member);
		for_each_enclosing(group, member) {
			members[group->number] |= set_bit(member);
			frames = group->max ? min32(frames, group->max) : frames;
		}
		relaxed_store(member->frames, frames);
	}
	for (unsigned number = 1; number <= EBB_MAX_GROUPS; number++)
		relaxed_store(group_numbered(mm, number)->members, members[number]);
	for_each_domain(domain, mm)
		relaxed_store(domain->set.members, members[0]);
}

static void apply(struct ebb *mm, struct set *group, struct ebb_limits limits)
{
	relaxed_add(mm->limits->floors, (uint32_t)limits.min - group->min);
	relaxed_store(group->min, (uint32_t)limits.min);
	relaxed_store(group->max, (uint32_t)min64(limits.max, INT32_MAX));
	/* A summons to a group that had no ceiling was never answered, and would block the next. */
	relaxed_store(daemon_of(group)->summoned, false);
	update_sets(mm);
	for_each_item(struct ebb_space, space, &mm->spaces->all)
		if (!ebb_floor_round(space_group(space)))
			relaxed_store(space->is_under_floor, false);
}

/* Passes all that a group's last members have left behind to the group round it. */
static void hand_over(struct set *group)
{
	struct ebb *mm = group->mm;
	uint8_t from = group->number, to = group_number(group->parent);

	for (struct ebb_object *object = NULL; (object = ebb_object_next(mm, object));) {
		object_lock(object);
		ebb_object_hand_over(object, from, to);
		object_unlock(object);
	}
	ebb_charges_hand_over(mm, from, to);
	/* Whoever takes this lock later finds the group vacant, and charges it nothing more. */
	ebb_spin_lock(mm, &mm->groups->lock);
	ebb_spin_unlock(mm, &mm->groups->lock);
	for (frame_number_t at = 0; relaxed_load(group->charged) &&
	                            (at = ebb_next_frame_of(mm, set_bit(group), at)) < mm->frames;
	     at++)
		ebb_page_charge(mm, &mm->pages[at], from, to);
	if (pool_hooks(mm))
		pool_hooks(mm)->hand_over(mm, from, to);
}

/* With its last user a group ends, and is then one user fewer of the group round it. */
static void release(struct ebb *mm, struct set *group)
{
	while (group && --*users_of(group) == 0) {
		struct set *parent = group->parent;

		apply(mm, group, (struct ebb_limits){0});
		hand_over(group);
		relaxed_store(group->parent, NULL);
		group = parent;
	}
}

static void move_space(struct ebb_space *space, struct set *to)
{
	struct set *from = space_group(space);

	if (from && *leader_of(from) == space)
		relaxed_store(*leader_of(from), NULL);
	if (to)
		++*users_of(to);
	ebb_space_change_payer(space, group_number(to));
	release(space->mm, from);
}

static void move_group(struct ebb *mm, struct set *group, struct set *to)
{
	struct set *from = group->parent;

	if (to)
		++*users_of(to);
	relaxed_store(group->parent, to);
	update_sets(mm);
	release(mm, from);
}

void ebb_group_leave(struct ebb_space *space)
{
	move_space(space, NULL);
}

/* Starts a group for `space`, inside the one that it is in. NULL if there are too many. */
static struct set *found(struct ebb_space *space)
{
	struct ebb *mm = space->mm;
	unsigned number = 1;
	struct set *group;

	while (number <= EBB_MAX_GROUPS && mm->limits->users[number])
		number++;
	if (number > EBB_MAX_GROUPS)
		return NULL;
	group = group_numbered(mm, number);
	relaxed_store(mm->has_groups, true);
	part_plug_in(mm, PART_LIMITS, &ebb_limit_hooks.part);
	*users_of(group) = 1; /* for the moment, so that it has members before the space joins */
	move_group(mm, group, space_group(space));
	move_space(space, group);
	release(mm, group);
	return group;
}

/* The group whose limits ebb_limit() would replace, or NULL. */
static struct set *own_group(const struct ebb_space *space)
{
	struct set *group = space_group(space);
	const struct ebb_space *leader = group ? relaxed_load(*leader_of(group)) : NULL;

	return !leader || leader == space ? group : NULL;
}

size_t ebb_floor_room(struct ebb *mm)
{
	uint32_t frames = (uint32_t)counter_sum(mm, pool_frames), headroom = 0;

	for_each_domain(domain, mm) {
		frames += domain_pageable(domain);
		headroom += 2 * domain_oom_headroom(domain);
	}
	return excess32(frames,
	                max32(frames / COMMON_SHARE, headroom) + relaxed_load(mm->limits->floors));
}

/* The caller holds the lock of the list of spaces. */
static int set_limits(struct ebb_space *space, const struct ebb_limits *limits)
{
	struct set *group = own_group(space);

	if (limits->min > (group ? group->min : 0) + ebb_floor_room(space->mm))
		return -EBB_ENOSPC;
	if (!group)
		group = found(space);
	if (!group)
		return -EBB_EAGAIN;
	relaxed_store(*leader_of(group), space);
	apply(space->mm, group, *limits);
	return 0;
}

/* A page that is shared with a relative is charged when the last of them has joined. */
static void charge_span(struct walk *walk, struct span *span)
{
	struct ebb *mm = walk->lookup.space->mm;
	struct set *group = space_group(walk->lookup.space);
	struct view *view = span->view;
	struct page *page;

	if (view_is_shared_memory(view) && !user_may_take_over(view->object))
		return;
	for_each_page(page, index, span) {
		if (set_has(group, page_payer(mm, page)))
			continue;
		for_each_enclosing(payer, group) {
			if (!ebb_page_serves_outsider(page, payer)) {
				ebb_page_charge(mm, page, page_payer(mm, page), payer->number);
				if (view_is_shared_memory(view))
					ebb_view_settle(view, payer->number, view->table.bytes);
				break;
			}
		}
	}
}

static void charge_pages(struct ebb_space *space)
{
	static const struct walker charger = {.visit = charge_span};
	int error = ebb_walk(space, space->layout.start, space->layout.end, &charger);

	require(space->mm, !error); /* it never pauses */
	for_each_enclosing(group, space_group(space))
		ebb_daemon_notice(group);
}

int ebb_limit(struct ebb_space *space, const struct ebb_limits *limits)
{
	struct ebb *mm = space->mm;
	int error;

	if (limits->max && limits->max < max64(limits->min, EBB_LEAST_CEILING))
		return -EBB_EINVAL;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	error = set_limits(space, limits);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
	if (!error)
		charge_pages(space);
	return error;
}

/* Moves the space into `group`, or else the outermost of its groups that is not round `group`. */
static bool bring_into(struct ebb_space *space, struct set *group)
{
	struct ebb *mm = space->mm;
	struct set *branch = NULL;

	if (set_has(group, space_payer(space)))
		return false;
	for_each_enclosing(own, space_group(space))
		if (!set_has(own, group->number))
			branch = own;
	if (branch)
		move_group(mm, branch, group);
	else
		move_space(space, group);
	return true;
}

bool ebb_limit_child(struct ebb_space *space, struct ebb_space *parent)
{
	struct ebb *mm = space->mm;
	bool has_moved;

	if (!space_payer(parent))
		return false;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	has_moved = bring_into(space, space_group(parent));
	ebb_mutex_unlock(mm, &mm->spaces->lock);
	if (has_moved)
		charge_pages(space);
	return has_moved;
}

void ebb_limit_successor(struct ebb_space *space, struct ebb_space *old)
{
	struct ebb *mm = space->mm;

	if (!ebb_limit_child(space, old))
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	if (*leader_of(space_group(space)) == old)
		relaxed_store(*leader_of(space_group(space)), space);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

void ebb_limit_info(struct ebb_space *space, struct ebb_limit_info *info)
{
	const struct set *own = own_group(space), *floor = ebb_floor_round(space_group(space));
	const struct set *tightest = space_group(space);

	*info = (struct ebb_limit_info){.group = space_payer(space)};
	for_each_enclosing(group, space_group(space)) {
		uint32_t max = relaxed_load(group->max);

		if (max && (!info->in_force.max || max < info->in_force.max)) {
			info->in_force.max = max;
			tightest = group;
		}
	}
	if (floor)
		info->in_force.min = relaxed_load(floor->min);
	if (own)
		info->own = (struct ebb_limits){relaxed_load(own->max), relaxed_load(own->min)};
	if (tightest) {
		struct usage usage = ebb_group_usage(tightest);

		info->resident = usage.resident;
		info->packed = usage.packed;
		info->wired = ebb_group_wired(tightest);
	}
}
