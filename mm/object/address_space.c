#include "address_space.h"

void ebb_spaces_init(struct ebb *mm)
{
	mm->spaces->lock.rank = RANK_SPACES;
	link_init(&mm->spaces->all);
}

/* Shared memory lives on while any part of it is mapped, so it counts whole. */
static void add_shared_memory(const struct ebb_space *space, struct ebb_space_info *info)
{
	const struct view *previous = NULL;

	for_each_item(struct region, region, &space->regions) {
		const struct view *view = region->layers[LAYER_ANONYMOUS].view;

		if (!region->shared || !view || view == previous)
			continue;
		info->resident += relaxed_load(view->resident);
		info->swapped += relaxed_load(view->swapped);
		info->metadata += relaxed_load(view->table_bytes) / EBB_PAGE_SIZE;
		previous = view;
	}
}

void ebb_space_info(struct ebb_space *space, struct ebb_space_info *info)
{
	size_t region_bytes =
		sizeof(struct region) + sizeof(struct view) + sizeof(struct ebb_object);

	*info = (struct ebb_space_info){
		.mapped = relaxed_load(space->mapped),
		.resident = relaxed_load(space->resident),
		.swapped = relaxed_load(space->swapped),
		.locked = relaxed_load(space->locked),
		.metadata = (relaxed_load(space->table_bytes) +
	                     relaxed_load(space->region_count) * region_bytes) /
	                    EBB_PAGE_SIZE,
		.faults = relaxed_load(space->faults),
		.major_faults = relaxed_load(space->major_faults),
		.exempt = relaxed_load(space->exempt),
	};
	if (ebb_read_try(&space->lock)) {
		add_shared_memory(space, info);
		ebb_read_untry(space->mm, &space->lock);
	}
}
