/* Setting limits, and who is in which group. */
#include "limit.h"

#include "../reclaim/ceiling.h"
#include "../reclaim/floor.h"
#include "../reclaim/hunt.h"
#include "../support/counters.h"
#include "walk.h"

/* Floors leave this share of what is not wired to everybody else. */
#define COMMON_SHARE 4

static void update_families(struct ebb *mm)
{
	uint64_t families[EBB_MAX_GROUPS + 1] = {0};

	for_each_group(member, mm)
		for_each_enclosing(group, member->users ? member : NULL)
			families[group_number(mm, group)] |= (uint64_t)1
			                                     << group_number(mm, member);
	for_each_group(group, mm)
		relaxed_store(group->family, families[group_number(mm, group)]);
}

static void apply(struct ebb *mm, struct group *group, struct ebb_limits limits)
{
	relaxed_add(mm->groups->floors, (uint32_t)limits.min - group->min);
	relaxed_store(group->min, (uint32_t)limits.min);
	relaxed_store(group->max, (uint32_t)min64(limits.max, INT32_MAX));
}

/* With its last user a group ends, and is then one user fewer of the group round it. */
static void release(struct ebb *mm, struct group *group)
{
	while (group && --group->users == 0) {
		struct group *parent = group->parent;

		if (parent)
			ebb_group_hand_over(mm, group, parent);
		apply(mm, group, (struct ebb_limits){0});
		relaxed_store(group->parent, NULL);
		relaxed_store(group->leaving, 0);
		relaxed_store(group->tables, 0);
		ebb_free(mm, group->hunt);
		group->hunt = NULL;
		update_families(mm);
		group = parent;
	}
}

static void move_space(struct ebb_space *space, struct group *to)
{
	struct group *from = space_group(space);

	if (from && from->leader == space)
		relaxed_store(from->leader, NULL);
	if (to)
		to->users++;
	relaxed_store(space->group, group_number(space->mm, to));
	release(space->mm, from);
}

static void move_group(struct ebb *mm, struct group *group, struct group *to)
{
	struct group *from = group->parent;

	if (to)
		to->users++;
	relaxed_store(group->parent, to);
	update_families(mm);
	release(mm, from);
}

void ebb_group_leave(struct ebb_space *space)
{
	move_space(space, NULL);
}

/* Entries in the pool keep their group's number, so the best vacancy is that with the fewest. */
static struct group *find_vacancy(struct ebb *mm)
{
	struct group *best = NULL;

	for_each_group(group, mm)
		if (!group->users &&
		    (!best || relaxed_load(group->packed_bytes) < relaxed_load(best->packed_bytes)))
			best = group;
	return best;
}

/* Starts a group for `space`, inside the one that it is in. It takes over `hunt`. */
static void found(struct group *group, struct ebb_space *space, struct hunt *hunt)
{
	struct ebb *mm = space->mm;

	ebb_group_hand_over(mm, group, NULL);
	relaxed_store(mm->groups->were_used, true);
	hunt->mm = mm;
	hunt->group = group;
	group->hunt = hunt;
	group->users = 1; /* for the moment, so that it has a family before it has a member */
	move_group(mm, group, space_group(space));
	move_space(space, group);
	release(mm, group);
}

/* The group whose limits ebb_limit() would replace, or NULL. */
static struct group *own_group(const struct ebb_space *space)
{
	struct group *group = space_group(space);
	const struct ebb_space *leader = group ? relaxed_load(group->leader) : NULL;

	return !leader || leader == space ? group : NULL;
}

size_t ebb_floor_room(struct ebb *mm)
{
	uint32_t frames = (uint32_t)counter_sum(mm, pool_frames), headroom = 0;

	for_each_domain(domain, mm) {
		frames += domain_pageable(domain) + queue_length(domain, QUEUE_SHELTERED);
		headroom += 2 * domain_oom_headroom(domain);
	}
	return excess32(frames,
	                max32(frames / COMMON_SHARE, headroom) + relaxed_load(mm->groups->floors));
}

/* The caller holds the lock of the list of spaces. Sets `*hunt` to NULL if it has used it. */
static int set_limits(struct ebb_space *space, const struct ebb_limits *limits, struct hunt **hunt)
{
	struct ebb *mm = space->mm;
	struct group *group = own_group(space);

	if (limits->min > (group ? group->min : 0) + ebb_floor_room(mm))
		return -EBB_ENOSPC;
	if (!group) {
		group = find_vacancy(mm);
		if (!group)
			return -EBB_EAGAIN;
		found(group, space, *hunt);
		*hunt = NULL;
	}
	relaxed_store(group->leader, space);
	apply(mm, group, *limits);
	ebb_floors_review(mm, true);
	return 0;
}

/* A page that is shared with a relative is charged when the last of them has joined. */
static void charge_span(struct walk *walk, struct span *span)
{
	struct ebb *mm = walk->request.space->mm;
	struct group *group = space_group(walk->request.space);
	struct page *page;

	for_each_page(page, index, span) {
		if (group_has(group, page_payer(mm, page)))
			continue;
		for_each_enclosing(payer, group) {
			if (!ebb_page_serves_outsider(page, payer)) {
				ebb_page_charge(mm, page, group_number(mm, payer));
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
	ebb_ceiling_notice(space->mm, space_group(space));
}

int ebb_limit(struct ebb_space *space, const struct ebb_limits *limits)
{
	struct ebb *mm = space->mm;
	struct hunt *hunt;
	int error;

	if (limits->max && limits->max < max64(limits->min, EBB_LEAST_CEILING))
		return -EBB_EINVAL;
	hunt = ebb_alloc(mm, sizeof(*hunt), EBB_WAIT | EBB_ZERO);
	if (!hunt)
		return -EBB_ENOMEM;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	error = set_limits(space, limits, &hunt);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
	ebb_free(mm, hunt);
	if (!error)
		charge_pages(space);
	return error;
}

/* Moves the space into `group`, or else the outermost of its groups that is not round `group`. */
static bool bring_into(struct ebb_space *space, struct group *group)
{
	struct ebb *mm = space->mm;
	struct group *branch = NULL;

	if (group_has(group, space_payer(space)))
		return false;
	for_each_enclosing(own, space_group(space))
		if (!group_has(own, group_number(mm, group)))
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
	if (space_group(space)->leader == old)
		relaxed_store(space_group(space)->leader, space);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

void ebb_limit_info(struct ebb_space *space, struct ebb_limit_info *info)
{
	const struct group *own = own_group(space), *floor = ebb_floor_group(space);
	const struct group *tightest = space_group(space);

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
		struct usage usage = ebb_group_usage(space->mm, tightest);

		info->resident = usage.resident;
		info->packed = usage.packed;
	}
}
