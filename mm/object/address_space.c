#include "address_space.h"

void ebb_spaces_init(struct ebb *mm)
{
	mm->spaces->lock.rank = RANK_SPACES;
	link_init(&mm->spaces->all);
}

size_t ebb_space_table_frames(const struct ebb_space *space)
{
	const struct ebb_pmap_ops *ops = space->mm->pmap;

	return ops->table_frames ? ops->table_frames(space->pmap) : 0;
}

size_t ebb_space_wired_bytes(const struct ebb_space *space)
{
	size_t region_bytes =
		sizeof(struct region) + sizeof(struct view) + sizeof(struct ebb_object);

	return relaxed_load(space->table_bytes) + relaxed_load(space->region_count) * region_bytes +
	       ebb_space_table_frames(space) * EBB_PAGE_SIZE + relaxed_load(space->host_bytes);
}

struct footprint ebb_space_private_footprint(const struct ebb_space *space)
{
	return (struct footprint){
		.resident = relaxed_load(space->resident),
		.swapped = relaxed_load(space->swapped),
		.metadata = ebb_space_wired_bytes(space) / EBB_PAGE_SIZE,
	};
}

/* Shared memory lives on while any part of it is mapped, so it counts whole. */
static void add_shared_memory(const struct ebb_space *space, struct footprint *footprint)
{
	const struct view *previous = NULL;

	for_each_item(struct region, region, &space->regions) {
		const struct view *view = region->layers[LAYER_ANONYMOUS].view;

		if (!region->shared || !view || view == previous)
			continue;
		footprint_add_view(footprint, view, SIZE_MAX);
		previous = view;
	}
}

void ebb_space_info(struct ebb_space *space, struct ebb_space_info *info)
{
	struct footprint footprint = ebb_space_private_footprint(space);

	if (ebb_read_try(&space->lock)) {
		add_shared_memory(space, &footprint);
		ebb_read_untry(space->mm, &space->lock);
	}
	*info = (struct ebb_space_info){
		.mapped = relaxed_load(space->mapped),
		.resident = footprint.resident,
		.swapped = footprint.swapped,
		.locked = relaxed_load(space->locked),
		.metadata = footprint.metadata,
		.faults = relaxed_load(space->faults),
		.major_faults = relaxed_load(space->major_faults),
		.brought_in = relaxed_load(space->brought_in),
		.unpacked = relaxed_load(space->unpacked),
	};
}
