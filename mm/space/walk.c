#include "walk.h"

#include "../object/account.h"
#include "../object/address_space.h"
#include "../object/page_io.h"
#include "../object/reverse_map.h"
#include "../reclaim/direct.h"
#include "region_tree.h"

/* Pages handled for one hold of the locks. */
#define CHUNK_PAGES EBB_MAX_CLUSTER

/* Prepares for the next chunk, and says whether there is to be one. */
static bool go_on(struct walk *walk)
{
	struct ebb_space *space = walk->lookup.space;

	if (walk->pause)
		walk->error = walk->walker->after_pause(walk);
	walk->pause = false;
	walk->seen = event_read(&walk->mm->page_io->progress);
	if (walk->error || walk->stop)
		return false;
	return !walk->walker->reads || ebb_direct_reclaim(walk->mm, space, CHUNK_PAGES + 2) ||
	       ebb_ceiling_room(space) >= CHUNK_PAGES;
}

/* Visits a region's next chunk of [at, limit). Returns where to go on. */
static ebb_vaddr_t walk_region(struct walk *walk, struct region *region, ebb_vaddr_t at,
                               ebb_vaddr_t limit)
{
	ebb_vaddr_t first = limit, end;

	ebb_region_lock(region);
	region_note_user(region);
	if (walk->walker->reads && region->layers[LAYER_FILE].view)
		first = max64(at, region->start);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		first = ebb_rmap_next_record(&region->layers[layer], at, first);
	end = first + min64(limit - first, CHUNK_PAGES * EBB_PAGE_SIZE);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct rmap *rmap = &region->layers[layer];
		struct span span = {.rmap = rmap, .view = rmap->view};

		if (!span.view)
			continue;
		span.first = rmap_index(rmap, first);
		span.end = rmap_index(rmap, end);
		span.limit = rmap_index(rmap, limit);
		walk->walker->visit(walk, &span);
		ebb_mappings_flush(span.view->object);
		end = rmap_vaddr(rmap, span.end);
	}
	ebb_region_unlock(region);
	return end;
}

int ebb_walk(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
             const struct walker *walker)
{
	struct walk walk = {space->mm, walker,
	                    .lookup = {.mm = space->mm, .space = space, .is_mapped = true}};

	while (go_on(&walk) && start < end) {
		struct region *region;

		ebb_read_lock(space->mm, &space->lock);
		region = ebb_region_find(space, start);
		start = region && region->start < end
		                ? walk_region(&walk, region, start, min64(end, region->end))
		                : end;
		ebb_read_unlock(space->mm, &space->lock);
	}
	return walk.error;
}

/* Likewise for a file, which is locked. */
static page_index_t walk_view(struct walk *walk, struct view *view, page_index_t at,
                              page_index_t limit)
{
	struct span span;

	if (walk->walker->reads)
		object_note_user(view->object, walk->lookup.space);
	else if (!ebb_record_next(&view->table, &at, limit))
		return limit;
	span = (struct span){NULL, view, at, at + min32(limit - at, CHUNK_PAGES), limit};
	walk->walker->visit(walk, &span);
	ebb_mappings_flush(view->object);
	return span.end;
}

int ebb_walk_file(struct ebb_space *space, struct ebb_object *file, page_index_t first,
                  page_index_t end, const struct walker *walker)
{
	struct walk walk = {file->mm, walker, .lookup = {.mm = file->mm, .space = space}};

	while (go_on(&walk) && first < end) {
		object_lock(file);
		first = link_alone(&file->views)
		                ? end
		                : walk_view(&walk, object_first_view(file), first, end);
		object_unlock(file);
	}
	return walk.error;
}
