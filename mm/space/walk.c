#include "walk.h"

#include "../object/address_space.h"
#include "../object/reverse_map.h"
#include "../object/transit.h"
#include "../reclaim/ceiling.h"
#include "../reclaim/shortage.h"
#include "region_tree.h"

/* Pages handled for one hold of the locks. */
#define CHUNK_PAGES EBB_MAX_CLUSTER

/* The address of the first record in the region's part of the walk, or the end of that part. */
static ebb_vaddr_t next_record(const struct walk *walk, const struct region *region)
{
	ebb_vaddr_t next = min64(walk->end, region->end);

	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		next = ebb_attachment_next_record(&region->layers[layer], walk->at, next);
	return next;
}

/* Visits the next chunk of a region, and moves the walk past what was done. */
static void walk_chunk(struct walk *walk, struct region *region, bool skip_absent)
{
	ebb_vaddr_t end = min64(walk->end, region->end);

	ebb_region_lock(region);
	region_note_payer(region);
	walk->at = skip_absent ? next_record(walk, region) : max64(walk->at, region->start);
	end = walk->at + min64(end - walk->at, CHUNK_PAGES * EBB_PAGE_SIZE);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct attachment *attachment = &region->layers[layer];
		struct span span = {attachment, attachment->view, 0, 0};

		if (!span.view)
			continue;
		span.first = attachment_index(attachment, walk->at);
		span.end = attachment_index(attachment, end);
		walk->walker->visit(walk, &span);
		ebb_mappings_flush(span.view->object);
		end = attachment_vaddr(attachment, span.end);
	}
	ebb_region_unlock(region);
	walk->at = end;
}

static int walk_range(struct walk *walk)
{
	bool reads = walk->walker->reads;
	struct ebb_space *space = walk->space;
	int error = 0;

	while (!error && walk->at < walk->end) {
		struct region *region;

		walk->pause = false;
		walk->seen = event_read(&space->mm->transit->progress);
		if (reads && ebb_ceiling_room(space) < CHUNK_PAGES)
			break;
		if (reads)
			ebb_frames_restock(space->mm, CHUNK_PAGES + 2);
		ebb_read_lock(space->mm, &space->lock);
		region = ebb_region_find(space, walk->at);
		if (region && region->start < walk->end)
			walk_chunk(walk, region, !reads || !region->layers[LAYER_FILE].view);
		else
			walk->at = walk->end;
		ebb_read_unlock(space->mm, &space->lock);
		if (walk->pause)
			error = walk->walker->after_pause(walk);
	}
	return error;
}

int ebb_walk(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
             const struct walker *walker)
{
	return walk_range(
		&(struct walk){.space = space, .walker = walker, .at = start, .end = end});
}
