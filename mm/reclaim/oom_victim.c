#include "oom_victim.h"

#include <ebb/oom.h>

#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../swap/area.h"

static bool is_in_use(const struct rmap *rmap)
{
	return rmap->region->maps_pages && !space_is_dead(rmap->region->space);
}

/* One choice of a victim. */
struct search {
	struct ebb_space *space; /* whose open files are being visited */
	uint32_t number;
};

/* Shared memory that has a name outlives its users, so no kill frees it. */
static bool dies_with_its_users(const struct ebb_object *object)
{
	if (!object->is_limited)
		return !object_is_file(object);
	return object->file_ops->is_unnamed && object->file_ops->is_unnamed(object->file_context);
}

static void blame_grower(struct search *search, struct ebb_space *space, const struct view *view)
{
	if (relaxed_load(view->object->grower) != space || space_is_dead(space) ||
	    view->object->blamed_in == search->number)
		return;
	view->object->blamed_in = search->number;
	footprint_add_view(&space->charge, view, SIZE_MAX);
}

/*
 * Shared memory lives on while anybody has it. It counts whole against the one that last added to
 * it, and against the others for as much as they map. If that one has let go, it counts whole
 * against all; against those that have only inherited it, once no user is left.
 */
static void blame_mappers(struct search *search, const struct view *view)
{
	bool has_user = false, has_grower;

	for_each_rmap(rmap, view, 0, MAX_INDEX) {
		has_user |= is_in_use(rmap);
		blame_grower(search, rmap->region->space, view);
	}
	has_grower = view->object->blamed_in == search->number;
	for_each_rmap(rmap, view, 0, MAX_INDEX) {
		struct ebb_space *space = rmap->region->space;

		if (space->charged_for == view || (has_grower && space == view->object->grower) ||
		    ((has_user || has_grower) && !is_in_use(rmap)))
			continue;
		space->charged_for = view;
		footprint_add_view(&space->charge, view,
		                   has_grower ? region_pages(rmap->region) : SIZE_MAX);
	}
}

static void blame_if_grower(void *context, struct ebb_object *file)
{
	struct search *search = context;

	if (dies_with_its_users(file))
		blame_grower(search, search->space, object_first_view(file));
}

static void blame_if_nobody_else_is(void *context, struct ebb_object *file)
{
	const struct search *search = context;
	const struct view *view = object_first_view(file);

	if (dies_with_its_users(file) && file->blamed_in != search->number &&
	    relaxed_load(view->users) == 1)
		footprint_add_view(&search->space->charge, view, SIZE_MAX);
}

static void visit_open_files(struct ebb *mm, struct search *search, ebb_file_visitor *visit)
{
	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		search->space = space;
		if (mm->os->visit_files)
			mm->os->visit_files(mm->context, space->owner, visit, search);
	}
}

/* It goes from the objects to the spaces, since an object's lock is never held for long. */
static void blame_for_shared_memory(struct ebb *mm)
{
	struct search search = {.number = ++mm->spaces->searches};

	visit_open_files(mm, &search, blame_if_grower);
	for (struct ebb_object *object = NULL; (object = ebb_object_next(mm, object));) {
		object_lock(object);
		for_each_item(struct view, view, &object->views)
			if (!view->space && dies_with_its_users(object))
				blame_mappers(&search, view);
		object_unlock(object);
	}
	visit_open_files(mm, &search, blame_if_nobody_else_is);
}

static bool is_spared(const struct ebb_space *space)
{
	return relaxed_load(space->oom_bias) <= -EBB_MAX_OOM_BIAS;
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

int32_t ebb_oom_victim_rank(const struct ebb_space *space, size_t pages)
{
	if (is_spared(space))
		return INT32_MIN;
	return (int32_t)(biased(space, pages) * EBB_MAX_OOM_BIAS / all_memory(space->mm));
}

/* The pages that speak for killing a space. Those that a floor has promised it do not. */
static size_t blame(const struct ebb_space *space, const struct set *within)
{
	if (!set_has(within, space_payer(space)))
		return 0;
	return !within->number && space->is_under_floor ? space->charge.metadata + 1
	                                                : footprint_total(space->charge);
}

struct ebb_space *ebb_oom_victim_choose(const struct set *within, struct footprint *size)
{
	struct ebb *mm = within->mm;
	struct ebb_space *victim = NULL;
	int64_t largest = INT64_MIN;

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		space->charge = ebb_space_private_footprint(space);
		space->charged_for = NULL;
	}
	blame_for_shared_memory(mm);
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

	for_each_rmap(rmap, view, 0, MAX_INDEX)
		own += rmap->region->space == space;
	return own == view->users;
}

/* The space maps nothing any more. Of the regions that have one view, the first does the work. */
static void discard_if_unshared(const struct rmap *rmap)
{
	struct view *view = rmap->view;

	object_lock(view->object);
	if (view_rmap(view, 0, MAX_INDEX) == rmap && belongs_to(view, rmap->region->space))
		ebb_view_discard(view, 0, MAX_INDEX);
	object_unlock(view->object);
}

void ebb_oom_victim_reap(struct ebb_space *space)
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
