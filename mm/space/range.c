#include "range.h"

#include "../object/inspect_hooks.h"
#include "merge.h"
#include "region_tree.h"
#include "reshape.h"

/* Enough for a stack to reach the usual limit of 8 MiB. */
#define GROWTH_ROOM (2048 * EBB_PAGE_SIZE + STACK_GUARD_BYTES)

int ebb_range_end(ebb_vaddr_t start, size_t length, ebb_vaddr_t *end)
{
	if (start % EBB_PAGE_SIZE || pages_in(length) > (UINTPTR_MAX - start) >> EBB_PAGE_SHIFT)
		return -EBB_EINVAL;
	*end = start + ((ebb_vaddr_t)pages_in(length) << EBB_PAGE_SHIFT);
	return 0;
}

bool ebb_range_is_mapped(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	ebb_vaddr_t reached = start;

	for_each_region(region, space, start, end) {
		if (region->start > reached)
			return false;
		reached = region->end;
	}
	return reached >= end;
}

bool ebb_range_in_layout(const struct ebb_space *space, ebb_vaddr_t start, size_t length)
{
	return start >= space->layout.start && start <= space->layout.end &&
	       length <= space->layout.end - start;
}

bool ebb_range_is_vacant(const struct ebb_space *space, ebb_vaddr_t start, size_t length)
{
	const struct region *next = ebb_region_find(space, start);

	return ebb_range_in_layout(space, start, length) &&
	       (!next || next->start >= start + length);
}

static bool is_inside_region(const struct ebb_space *space, ebb_vaddr_t vaddr)
{
	const struct region *region = ebb_region_find(space, vaddr);

	return region && region->start < vaddr;
}

int ebb_range_split(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	int error = ebb_region_split(space, start);

	if (!error)
		error = ebb_region_split(space, end);
	if (error)
		ebb_regions_merge(space, start, start);
	return error;
}

int ebb_range_isolate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	if (!space_has_room(space, 2) &&
	    !space_has_room(space, is_inside_region(space, start) + is_inside_region(space, end)))
		return -EBB_ENOMEM;
	return ebb_range_split(space, start, end);
}

int ebb_range_unmap(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	const struct region *region = ebb_region_find(space, start);
	bool makes_hole = region && region->start < start && end < region->end;
	int error = space_has_room(space, makes_hole) ? ebb_range_split(space, start, end)
	                                              : -EBB_ENOMEM;

	if (!error)
		ebb_range_clear(space, start, end);
	return error;
}

void ebb_range_clear(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct region *region;

	note_peak(&space->peak_mapped, space->mapped);
	while ((region = ebb_region_find(space, start)) && region->start < end) {
		ebb_region_remove(region);
		ebb_region_destroy(region);
	}
	if (space_is_watched(space))
		watch_hooks(space)->vacated(space, start, end);
}

/* First fit, upwards: successive mappings then run on from each other, and so do streams. */
static bool find_gap(struct ebb_space *space, ebb_vaddr_t from, size_t length, ebb_vaddr_t *vaddr)
{
	*vaddr = ebb_gap_find(space, from, length);
	return ebb_range_in_layout(space, *vaddr, length) &&
	       space->layout.end - (*vaddr + length) >= space->layout.stack_room;
}

int ebb_range_find_for_stack(struct ebb_space *space, size_t length, ebb_vaddr_t *vaddr)
{
	const struct ebb_layout *layout = &space->layout;
	ebb_vaddr_t middle = layout->search_start + (layout->end - layout->search_start) / 2;
	ebb_vaddr_t room;

	if (*vaddr || length > SIZE_MAX - GROWTH_ROOM ||
	    !find_gap(space, middle - middle % EBB_PAGE_SIZE, GROWTH_ROOM + length, &room))
		return ebb_range_find(space, length, vaddr);
	*vaddr = room + GROWTH_ROOM;
	return 0;
}

int ebb_range_find(struct ebb_space *space, size_t length, ebb_vaddr_t *vaddr)
{
	*vaddr -= *vaddr % EBB_PAGE_SIZE;
	if (*vaddr && ebb_range_is_vacant(space, *vaddr, length))
		return 0;
	if (find_gap(space, space->layout.search_start, length, vaddr) ||
	    find_gap(space, space->layout.start, length, vaddr))
		return 0;
	return -EBB_ENOMEM;
}
