/* A private view's rmaps change only under its space's lock, so we may read them freely. */
#include "merge.h"

#include "../object/reverse_map.h"
#include "region_tree.h"
#include "reshape.h"

#define LARGE_SHARE 16 /* of RAM */

static bool has_relatives(const struct view *view)
{
	bool alone;

	object_lock(view->object);
	alone = object_has_one_view(view->object);
	object_unlock(view->object);
	return !alone;
}

/* Whether a region is private and has no pages of its own. */
static bool is_blank(const struct region *region)
{
	const struct view *view = region_private_view(region);
	ebb_vaddr_t first;

	if (!view)
		return false;
	object_lock(view->object);
	first = ebb_rmap_next_record(&region->layers[LAYER_ANONYMOUS], region->start, region->end);
	object_unlock(view->object);
	return first == region->end;
}

/* Once merged, a large new mapping could not be told from a heap that has grown bit by bit. */
static void note_fresh_start(struct view *view, page_index_t first, page_index_t pages)
{
	struct ebb_object *object = view->object;

	if (min64(pages, relaxed_load(view->resident)) >= object->mm->frames / LARGE_SHARE)
		relaxed_store(object->fresh_start, first);
}

/*
 * Rebases a blank region at the indexes that it would have if `host` reached that far, provided
 * that they are free. A view grows beyond its old bounds only if `may_grow`, and never while it has
 * relatives: memory that is added after a fork() has no need to share their lock.
 */
static bool rebase(struct region *region, const struct region *host, bool may_grow)
{
	struct view *view = host ? region_private_view(host) : NULL;
	int64_t first, end;

	if (!view)
		return false;
	first = host->layers[LAYER_ANONYMOUS].first + (int64_t)(region->start >> EBB_PAGE_SHIFT) -
	        (int64_t)(host->start >> EBB_PAGE_SHIFT);
	end = first + region_pages(region);
	if (first < 0 || end >= MAX_INDEX ||
	    view_rmap(view, (page_index_t)first, (page_index_t)end))
		return false;
	if ((first < view->lowest || end > view->highest) && (!may_grow || has_relatives(view)))
		return false;
	ebb_region_detach(region);
	ebb_region_attach(region, view, (page_index_t)first);
	note_fresh_start(view, (page_index_t)first, region_pages(region));
	return true;
}

void ebb_region_fill_hole(struct region *region)
{
	if (!region->shared && !rebase(region, ebb_region_previous(region), false))
		rebase(region, ebb_region_next(region), false);
}

bool ebb_view_find_gap(const struct rmap *rmap, page_index_t pages, page_index_t *first)
{
	const struct view *view = rmap->view;
	page_index_t next = rmap_end(rmap);

	*first = (page_index_t)view->rmaps.root->largest;
	return pages < MAX_INDEX - *first && view_rmap(view, next, next + pages) &&
	       !has_relatives(view);
}

static bool alike(const struct region *lower, const struct region *upper)
{
	return lower->end == upper->start && lower->access == upper->access &&
	       lower->advice == upper->advice && lower->traits == upper->traits &&
	       lower->locking == upper->locking && lower->locked == upper->locked &&
	       lower->shared == upper->shared && lower->read_only == upper->read_only;
}

static bool continues(const struct region *lower, const struct region *upper, enum layer layer)
{
	const struct rmap *below = &lower->layers[layer], *above = &upper->layers[layer];

	return below->view == above->view && (!below->view || rmap_end(below) == above->first);
}

bool ebb_regions_are_one_mapping(const struct region *lower, const struct region *upper)
{
	return alike(lower, upper) && continues(lower, upper, LAYER_FILE) &&
	       (!lower->shared || continues(lower, upper, LAYER_ANONYMOUS));
}

/* Whether two neighbours can be joined, after a rebase if need be. */
static bool prepare_to_join(struct region *lower, struct region *upper)
{
	if (!alike(lower, upper) || lower->committed != upper->committed ||
	    !continues(lower, upper, LAYER_FILE))
		return false;
	return continues(lower, upper, LAYER_ANONYMOUS) ||
	       (is_blank(upper) && rebase(upper, lower, true)) ||
	       (is_blank(lower) && rebase(lower, upper, true));
}

void ebb_regions_merge(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct region *region = ebb_region_find(space, start ? start - 1 : 0);

	while (region && region->end <= end) {
		struct region *next = ebb_region_next(region);

		if (next && prepare_to_join(region, next))
			ebb_region_join(region, next);
		else
			region = next;
	}
}
