#include "mlock.h"

#include "../support/tunable.h"
#include "merge.h"
#include "populate.h"
#include "range.h"
#include "region_tree.h"

#define ALL_LOCK_FLAGS (EBB_LOCK_CURRENT | EBB_LOCK_FUTURE | EBB_LOCK_ON_FAULT)

/* The other half of RAM is left for the kernel's own needs, and for paging. */
static bool limits_allow(const struct ebb_space *space, size_t more_pages)
{
	struct ebb *mm = space->mm;
	size_t limit = tunable(mm, TUNE_LOCK_LIMIT) / (EBB_PAGE_SIZE / 1024);

	return relaxed_load(space->locked) + more_pages <=
	               min64(limit, relaxed_load(space->most_locked)) &&
	       relaxed_load(mm->spaces->locked) + more_pages <= mm->frames / 2;
}

void ebb_space_limit_locking(struct ebb_space *space, size_t pages)
{
	relaxed_store(space->most_locked, pages);
}

bool ebb_region_set_locking(struct region *region, enum locking locking, unsigned access)
{
	bool takes_effect = locking != LOCK_NONE && access && !region->locked;

	if (takes_effect && !limits_allow(region->space, region_pages(region)))
		return false;
	if (takes_effect || locking == LOCK_NONE)
		ebb_region_set_locked(region, takes_effect);

	/* Another space may have been given the same room meanwhile. */
	if (takes_effect && !limits_allow(region->space, 0)) {
		ebb_region_set_locked(region, false);
		return false;
	}
	region->locking = (uint8_t)locking;
	return true;
}

static bool range_can_be_locked(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	size_t bytes = 0;

	for_each_region(region, space, start, end)
		if (region->access && !region->locked)
			bytes += min64(region->end, end) - max64(region->start, start);
	return !bytes || limits_allow(space, bytes >> EBB_PAGE_SHIFT);
}

/* The caller holds the write lock. */
static int set_range_locking(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                             enum locking locking)
{
	int error;

	if (locking != LOCK_NONE && !range_can_be_locked(space, start, end))
		return -EBB_ENOMEM;
	error = ebb_range_isolate(space, start, end);
	if (error)
		return error;
	for_each_region(region, space, start, end)
		if (!ebb_region_set_locking(region, locking, region->access))
			error = -EBB_ENOMEM;
	ebb_regions_merge(space, start, end);
	return error;
}

static int lock_range(struct ebb_space *space, ebb_vaddr_t start, size_t length,
                      enum locking locking)
{
	ebb_vaddr_t end;
	int error = ebb_range_end(start, length, &end);

	if (error || !length)
		return error;
	ebb_write_lock(space->mm, &space->lock);
	error = ebb_range_is_mapped(space, start, end)
	                ? set_range_locking(space, start, end, locking)
	                : -EBB_ENOMEM;
	ebb_write_unlock(space->mm, &space->lock);
	if (!error && locking != LOCK_NONE)
		error = ebb_range_wire(space, start, end);
	return !error || error == -EBB_EINTR ? error : -EBB_ENOMEM;
}

int ebb_lock(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, unsigned flags)
{
	return lock_range(space, vaddr, length,
	                  flags & EBB_LOCK_ON_FAULT ? LOCK_ON_FAULT : LOCK_NOW);
}

int ebb_unlock(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	return lock_range(space, vaddr, length, LOCK_NONE);
}

static int lock_space(struct ebb_space *space, unsigned flags, enum locking locking)
{
	int error = 0;

	ebb_write_lock(space->mm, &space->lock);
	if (flags & EBB_LOCK_CURRENT)
		error = set_range_locking(space, space->layout.start, space->layout.end, locking);
	if (!error)
		space->future_locking = (uint8_t)(flags & EBB_LOCK_FUTURE ? locking : LOCK_NONE);
	ebb_write_unlock(space->mm, &space->lock);
	return error;
}

int ebb_lock_all(struct ebb_space *space, unsigned flags)
{
	int error;

	if (flags & ~ALL_LOCK_FLAGS || !(flags & ~EBB_LOCK_ON_FAULT))
		return -EBB_EINVAL;
	error = lock_space(space, flags, flags & EBB_LOCK_ON_FAULT ? LOCK_ON_FAULT : LOCK_NOW);
	if (!error && flags & EBB_LOCK_CURRENT)
		ebb_range_wire(space, space->layout.start, space->layout.end);
	return error;
}

void ebb_unlock_all(struct ebb_space *space)
{
	lock_space(space, EBB_LOCK_CURRENT, LOCK_NONE);
}
