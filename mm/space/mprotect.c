/* mprotect(). */
#include "../object/translation.h"
#include "../swap/commit.h"
#include "merge.h"
#include "mlock.h"
#include "populate.h"
#include "range.h"
#include "region_tree.h"

/* What may fail: the promises of memory that the new access calls for. */
static int prepare(struct region *region, unsigned access)
{
	int error = 0;

	if (access & EBB_WRITE)
		error = region->read_only ? -EBB_EACCES : ebb_region_commit(region);
	if (!error && region->locking && !ebb_region_set_locking(region, region->locking, access))
		error = -EBB_ENOMEM;
	return error;
}

/* Sets `*must_wire` if a locked region can now use pages that it may not have. */
static int protect_range(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                         unsigned access, bool *must_wire)
{
	int error = ebb_range_is_mapped(space, start, end) ? ebb_range_isolate(space, start, end)
	                                                   : -EBB_ENOMEM;

	if (error)
		return error;
	for_each_region(region, space, start, end) {
		error = prepare(region, access);
		if (error)
			break;
		*must_wire |= region->locked && access & ~region->access;
		ebb_region_set_access(region, access);
	}
	ebb_regions_merge(space, start, end);
	return error;
}

/* Lowers `*start` to the bottom of the range's first mapping, which must be a stack. */
static int extend_to_bottom(const struct ebb_space *space, ebb_vaddr_t *start, ebb_vaddr_t end)
{
	const struct region *region = ebb_region_find(space, *start), *below;

	if (!region || region->start >= end)
		return -EBB_ENOMEM;
	if (!(region->traits & TRAIT_GROWS_DOWN))
		return -EBB_EINVAL;
	while ((below = ebb_region_previous(region)) && ebb_regions_are_one_mapping(below, region))
		region = below;
	*start = region->start;
	return 0;
}

int ebb_protect(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, unsigned access)
{
	bool is_stack = access & EBB_PROTECT_GROWS_DOWN;
	bool must_wire = false;
	ebb_vaddr_t end;
	int error;

	if (vaddr % EBB_PAGE_SIZE)
		return -EBB_EINVAL;
	if (!length)
		return 0;
	if (ebb_range_end(vaddr, length, &end))
		return -EBB_ENOMEM;
	access &= ~EBB_PROTECT_GROWS_DOWN;
	if (access & ~ALL_ACCESS)
		return -EBB_EINVAL;
	ebb_write_lock(space->mm, &space->lock);
	error = is_stack ? extend_to_bottom(space, &vaddr, end) : 0;
	if (!error)
		error = protect_range(space, vaddr, end, access, &must_wire);
	ebb_write_unlock(space->mm, &space->lock);
	if (must_wire)
		ebb_range_wire(space, vaddr, end);
	return error;
}
