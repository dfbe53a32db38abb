#include "victim.h"

#include <ebb/steer.h>

#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../swap/area.h"

static bool is_in_use(const struct attachment *attachment)
{
	return attachment->region->maps_pages && !space_is_dead(attachment->region->space);
}

/*
 * Shared memory lives on while any part of it is mapped, so it counts whole, against each space
 * that uses it. One that has only inherited it is blamed when no user is left.
 */
static void charge_sharers(const struct view *view)
{
	bool has_user = false;

	for_each_attachment(attachment, view, 0, MAX_INDEX)
		has_user |= is_in_use(attachment);
	for_each_attachment(attachment, view, 0, MAX_INDEX) {
		struct ebb_space *space = attachment->region->space;

		if (space->charged_for == view || (has_user && !is_in_use(attachment)))
			continue;
		space->charged_for = view;
		footprint_add_view(&space->charge, view);
	}
}

/* It goes from the objects to the spaces, since an object's lock is never held for long. */
static void charge_shared_memory(struct ebb *mm)
{
	struct ebb_object *object = NULL;

	while ((object = ebb_object_next(mm, object))) {
		if (object_is_file(object))
			continue;
		object_lock(object);
		for_each_item(struct view, view, &object->views)
			if (!view->space && !object->is_limited) /* no kill need free those */
				charge_sharers(view);
		object_unlock(object);
	}
}

/* A file that is filled by write() has no region to speak for it, so those who have it open do. */
static void charge_if_unmapped(void *footprint, struct ebb_object *file)
{
	const struct view *view = object_first_view(file);

	if (object_is_anonymous_file(file) && !file->is_limited && relaxed_load(view->users) == 1)
		footprint_add_view(footprint, view);
}

static bool is_spared(const struct ebb_space *space)
{
	return relaxed_load(space->exempt) || relaxed_load(space->oom_bias) <= -EBB_MAX_OOM_BIAS;
}

static int64_t all_memory(const struct ebb *mm)
{
	return (int64_t)mm->frames + relaxed_load(mm->swap->total);
}

static int64_t biased(const struct ebb_space *space, size_t pages)
{
	return (int64_t)pages +
	       relaxed_load(space->oom_bias) * all_memory(space->mm) / EBB_MAX_OOM_BIAS;
}

int32_t ebb_victim_rank(const struct ebb_space *space, size_t pages)
{
	if (is_spared(space))
		return INT32_MIN;
	return (int32_t)(biased(space, pages) * EBB_MAX_OOM_BIAS / all_memory(space->mm));
}

/* The pages that speak for killing a space. Those that a floor has promised it do not. */
static size_t blame(const struct ebb_space *space, const struct group *within)
{
	if (within)
		return group_has(within, space_payer(space)) ? footprint_total(space->charge) : 0;
	return space->shelter.is_whole ? space->charge.metadata + 1
	                               : footprint_total(space->charge);
}

struct ebb_space *ebb_victim_choose(struct ebb *mm, const struct group *within,
                                    struct footprint *size)
{
	struct ebb_space *victim = NULL;
	int64_t largest = INT64_MIN;

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		space->charge = ebb_space_private_footprint(space);
		space->charged_for = NULL;
		if (mm->os->visit_files)
			mm->os->visit_files(mm->context, space->owner, charge_if_unmapped,
			                    &space->charge);
	}
	charge_shared_memory(mm);
	*size = (struct footprint){0};
	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		size_t pages = blame(space, within);

		if (space_is_dead(space) || is_spared(space) || !pages ||
		    biased(space, pages) <= largest)
			continue;
		largest = biased(space, pages);
		*size = space->charge;
		victim = space;
	}
	return victim;
}

/* Whether nobody else can reach a view: no other space, and no name in a file system. */
static bool belongs_to(const struct view *view, const struct ebb_space *space)
{
	unsigned own = 0;

	for_each_attachment(attachment, view, 0, MAX_INDEX)
		own += attachment->region->space == space;
	return own == view->users;
}

/* The space maps nothing any more. Of the regions that have one view, the first does the work. */
static void discard_if_unshared(const struct attachment *attachment)
{
	struct view *view = attachment->view;

	object_lock(view->object);
	if (view_attachment(view, 0, MAX_INDEX) == attachment &&
	    belongs_to(view, attachment->region->space))
		ebb_view_discard(view, 0, MAX_INDEX);
	object_unlock(view->object);
}

void ebb_victim_reap(struct ebb_space *space)
{
	if (space->reaped || !ebb_read_try(&space->lock))
		return;
	for_each_item(struct region, region, &space->regions)
		ebb_region_discard(region, region->start, region->end);
	for_each_item(struct region, region, &space->regions)
		if (region->shared && region->layers[LAYER_ANONYMOUS].view)
			discard_if_unshared(&region->layers[LAYER_ANONYMOUS]);
	ebb_read_untry(space->mm, &space->lock);
	space->reaped = true;
}
