#include "mlock.h"

#include "../support/tunable.h"
#include "merge.h"
#include "range.h"
#include "region_tree.h"

bool ebb_may_lock(const struct ebb_space *space, size_t pages)
{
	struct ebb *mm = space->mm;
	size_t limit = tunable(mm, TUNE_LOCK_LIMIT) / (EBB_PAGE_SIZE / 1024);

	return !pages || (relaxed_load(space->locked) + pages <= limit &&
	                  relaxed_load(mm->spaces->locked) + pages <= mm->frames / 2);
}

/* The access that brings in the page which the program will use; 0 if it may use none. */
static unsigned populating_access(const struct ebb_region_info *region)
{
	if (region->access & EBB_WRITE && !region->shared)
		return EBB_WRITE;
	return region->access ? EBB_READ : 0;
}

int ebb_range_populate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct ebb_region_info region = {0};

	for (ebb_vaddr_t vaddr = start; vaddr < end; vaddr += EBB_PAGE_SIZE) {
		int error = vaddr < region.end ? 0 : ebb_region_info(space, vaddr, false, &region);

		if (!error && populating_access(&region))
			error = ebb_fault(space, vaddr, populating_access(&region));
		if (error)
			return error == -EBB_EINTR ? error : -EBB_ENOMEM;
	}
	return 0;
}

static size_t unlocked_pages(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	size_t bytes = 0;

	for_each_region(region, space, start, end)
		if (!region->locked)
			bytes += min64(region->end, end) - max64(region->start, start);
	return bytes >> EBB_PAGE_SHIFT;
}

static int set_locked(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end, bool locked)
{
	int error = -EBB_ENOMEM;

	if (start == end)
		return 0;
	ebb_write_lock(space->mm, &space->lock);
	if (ebb_range_is_mapped(space, start, end) &&
	    (!locked || ebb_may_lock(space, unlocked_pages(space, start, end))))
		error = ebb_range_isolate(space, start, end);
	if (!error) {
		for_each_region(region, space, start, end)
			ebb_region_set_locked(region, locked);
		ebb_regions_merge(space, start, end);
	}
	ebb_write_unlock(space->mm, &space->lock);
	return error;
}

int ebb_lock(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	ebb_vaddr_t end;
	int error = ebb_range_end(vaddr, length, &end);

	if (!error)
		error = set_locked(space, vaddr, end, true);
	return error ? error : ebb_range_populate(space, vaddr, end);
}

int ebb_unlock(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	ebb_vaddr_t end;
	int error = ebb_range_end(vaddr, length, &end);

	return error ? error : set_locked(space, vaddr, end, false);
}
