#include "region.h"

#include "address_space.h"
#include "resident.h"
#include "reverse_map.h"
#include "translation.h"
#include "zero_page.h"

void ebb_region_lock(struct region *region)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			object_lock(region->layers[layer].view->object);
}

void ebb_region_unlock(struct region *region)
{
	for (unsigned layer = LAYER_COUNT; layer--;)
		if (region->layers[layer].view)
			object_unlock(region->layers[layer].view->object);
}

ebb_vaddr_t ebb_rmap_next_record(const struct rmap *rmap, ebb_vaddr_t start, ebb_vaddr_t end)
{
	page_index_t index;

	if (!rmap->view)
		return end;
	index = rmap_index(rmap, start);
	return ebb_record_next(&rmap->view->table, &index, rmap_index(rmap, end))
	               ? rmap_vaddr(rmap, index)
	               : end;
}

/* Does as much as suits one hold of the locks, and returns where it stopped. */
static ebb_vaddr_t discard_some(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct rmap *anonymous = &region->layers[LAYER_ANONYMOUS];
	struct view *view = region_private_view(region);

	if (view)
		end = chunk_end(ebb_rmap_next_record(anonymous, start, end), end);
	end = ebb_translations_take(region, start, end, EBB_MAPPED);
	if (view)
		ebb_view_discard(view, rmap_index(anonymous, start), rmap_index(anonymous, end));
	return end;
}

void ebb_region_discard(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end)
{
	start = (ebb_vaddr_t)max64(start, region->start);
	end = (ebb_vaddr_t)min64(end, region->end);
	ebb_zeros_unmap(region, start, end);
	while (start < end) {
		ebb_region_lock(region);
		start = discard_some(region, start, end);
		ebb_region_unlock(region);
	}
}

/* The object of some region that is marked `truncated`, held; or NULL. The file is locked. */
static struct ebb_object *next_truncated(struct ebb_object *file)
{
	for_each_rmap(rmap, object_first_view(file), object_end(file), MAX_INDEX) {
		const struct view *view = region_private_view(rmap->region);

		if (rmap->region->truncated && view) {
			object_hold(view->object);
			return view->object;
		}
	}
	return NULL;
}

/* Deals with the marked regions whose copies belong to `anonymous`. Both objects are locked. */
static void discard_truncated(struct ebb_object *file, const struct ebb_object *anonymous)
{
	for_each_rmap(rmap, object_first_view(file), object_end(file), MAX_INDEX) {
		struct region *region = rmap->region;
		const struct view *view = region_private_view(region);
		ebb_vaddr_t at = rmap_vaddr(rmap, max32(object_end(file), rmap->first));

		if (!region->truncated || !view || view->object != anonymous)
			continue;
		region->truncated = false;
		while (at < region->end)
			at = discard_some(region, at, region->end);
	}
}

/*
 * A region's anonymous object comes before its file in the lock order, so the file's lock must be
 * dropped for each. Regions may split and merge meanwhile; the mark goes with them.
 */
void ebb_file_discard_copies(struct ebb_object *file)
{
	struct ebb_object *anonymous;

	object_lock(file);
	for_each_rmap(rmap, object_first_view(file), object_end(file), MAX_INDEX)
		rmap->region->truncated = !rmap->region->shared;
	while ((anonymous = next_truncated(file))) {
		object_unlock(file);
		object_lock(anonymous);
		object_lock(file);
		discard_truncated(file, anonymous);
		object_unlock(anonymous);
		ebb_object_release(anonymous, 1);
	}
	object_unlock(file);
}

static void review_wiring(const struct rmap *rmap)
{
	page_index_t index = rmap->first;
	struct page *page;

	for (; (page = ebb_view_next_page(rmap->view, &index, rmap_end(rmap))); index++)
		ebb_page_review_wiring(page, NULL);
}

void ebb_region_set_locked(struct region *region, bool locked)
{
	size_t change = locked ? region_pages(region) : -(size_t)region_pages(region);

	if (region->locked == locked)
		return;
	relaxed_add(region->space->locked, change);
	relaxed_add(region->space->mm->spaces->locked, change);
	ebb_region_lock(region);
	region->locked = locked;
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		const struct rmap *rmap = &region->layers[layer];

		if (!rmap->view)
			continue;
		rmap->view->object->locked_pages += change;
		if (!locked)
			review_wiring(rmap);
	}
	ebb_region_unlock(region);
}
