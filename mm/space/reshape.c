#include "reshape.h"

#include "../object/inspect_hooks.h"
#include "../object/reverse_map.h"
#include "../object/translation.h"
#include "../reclaim/direct.h"
#include "anonymous.h"
#include "region_tree.h"

/* New private memory starts below this index, which leaves room to grow either way. */
#define FIRST_INDEX_LIMIT (MAX_INDEX / 2 + 1)

struct region *ebb_region_create(struct ebb_space *space, const struct region *model)
{
	struct region *region = NULL;

	if (!ebb_ceiling_wait(space))
		region = space->spare_count ? space->spare_regions[--space->spare_count]
		                            : ebb_alloc(space->mm, sizeof(*region), EBB_WAIT);
	if (region)
		*region = (struct region){
			.space = space,
			.start = model->start,
			.end = model->end,
			.access = model->access,
			.advice = model->advice,
			.traits = model->traits,
			.shared = model->shared,
			.read_only = model->read_only,
		};
	return region;
}

/* The caller holds the object's lock. */
static void attach_locked(struct region *region, struct view *view, page_index_t first)
{
	struct rmap *rmap =
		&region->layers[object_maps_as_file(view->object) ? LAYER_FILE : LAYER_ANONYMOUS];

	*rmap = (struct rmap){.region = region, .view = view, .first = first};
	ebb_rmap_link(rmap);
	view->users++;
}

/* The file's lock is taken too: ebb_file_discard_copies() looks at the other layer under it. */
void ebb_region_attach(struct region *region, struct view *view, page_index_t first)
{
	const struct view *file = region->layers[LAYER_FILE].view;

	ebb_file_hold(view->object);
	object_lock(view->object);
	if (file)
		object_lock(file->object);
	attach_locked(region, view, first);
	view->object->locked_pages += region->locked ? region_pages(region) : 0;
	if (file)
		object_unlock(file->object);
	object_unlock(view->object);
}

void ebb_region_detach(struct region *region)
{
	struct view *view = region->layers[LAYER_ANONYMOUS].view;

	ebb_region_lock(region);
	ebb_rmap_unlink(&region->layers[LAYER_ANONYMOUS]);
	region->layers[LAYER_ANONYMOUS].view = NULL;
	view->object->locked_pages -= region->locked ? region_pages(region) : 0;
	ebb_region_unlock(region);
	object_unlock(view->object);
	ebb_view_release(view);
}

int ebb_region_attach_new(struct region *region)
{
	struct ebb_space *space = region->space;
	struct view *view = region->shared ? ebb_view_create(space->mm, &ebb_shared_pager, NULL)
	                                   : ebb_view_create(space->mm, &ebb_private_pager, space);
	page_index_t first = (page_index_t)(region->start >> EBB_PAGE_SHIFT) % FIRST_INDEX_LIMIT;

	if (!view)
		return -EBB_ENOMEM;
	if (region->shared || region_pages(region) >= MAX_INDEX - first)
		first = 0;
	ebb_region_attach(region, view, first);
	ebb_view_release(view);
	return 0;
}

/* Frees a region whose rmaps are off their objects' lists. */
static void region_free(struct region *region)
{
	struct ebb_space *space = region->space;

	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct view *view = region->layers[layer].view;
		struct ebb_object *file = view && layer == LAYER_FILE ? view->object : NULL;

		if (view)
			ebb_view_release(view);
		if (file)
			ebb_file_release(file);
	}
	if (space->spare_count < ARRAY_LENGTH(space->spare_regions))
		space->spare_regions[space->spare_count++] = region;
	else
		ebb_free(space->mm, region);
}

static void unlink_layers(struct region *region)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			ebb_rmap_unlink(&region->layers[layer]);
}

void ebb_region_destroy(struct region *region)
{
	ebb_region_set_locked(region, false);
	ebb_region_discard(region, region->start, region->end);
	if (region->committed)
		ebb_uncommit(region->space->mm, region_pages(region));
	ebb_region_lock(region);
	unlink_layers(region);
	ebb_region_unlock(region);
	region_free(region);
}

/* Under the locks, so that reclaim finds each mapping at the address that it works out. */
void ebb_region_move(struct region *region, ebb_vaddr_t distance)
{
	ebb_region_remove(region);
	ebb_region_lock(region);
	ebb_translations_move(region, region->start + distance);
	if (space_is_watched(region->space))
		watch_hooks(region->space)
			->moved(region->space, region->start, region->end,
		                region->start + distance);
	region->start += distance;
	region->end += distance;
	ebb_region_unlock(region);
	ebb_region_insert(region);
}

/* Passes on what may be in the page tables, with the addresses. */
static void add_history(struct region *to, const struct region *from)
{
	to->maps_pages |= from->maps_pages;
	to->maps_zeros |= from->maps_zeros;
	to->truncated |= from->truncated;
}

int ebb_region_split(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct region *lower = ebb_region_find(space, vaddr);
	struct region *upper;

	if (!lower || lower->start >= vaddr)
		return 0;
	upper = ebb_region_create(space, lower);
	if (!upper)
		return -EBB_ENOMEM;
	upper->start = vaddr;
	upper->locking = lower->locking;
	upper->locked = lower->locked;
	upper->committed = lower->committed;
	if (lower->layers[LAYER_FILE].view)
		ebb_file_hold(lower->layers[LAYER_FILE].view->object);

	/* In one step, so that reclaim finds each mapping through one region or the other. */
	ebb_region_lock(lower);
	add_history(upper, lower);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct rmap *rmap = &lower->layers[layer];

		if (rmap->view)
			attach_locked(upper, rmap->view, rmap_index(rmap, vaddr));
	}
	ebb_region_set_end(lower, vaddr);
	ebb_region_unlock(lower);
	ebb_region_insert(upper);
	return 0;
}

void ebb_region_join(struct region *lower, struct region *upper)
{
	ebb_region_remove(upper);
	ebb_region_lock(lower);
	add_history(lower, upper);
	unlink_layers(upper);
	ebb_region_set_end(lower, upper->end);
	ebb_region_unlock(lower);
	region_free(upper);
}
