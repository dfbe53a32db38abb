#include "posix/syscall/memory_ranges.h"

#include "posix/proc/limits.h"

size_t bytes_within(uaddr_t start, size_t length, region_test_t *test)
{
	uaddr_t end = start + MIN(length, UINTPTR_MAX - start);
	struct ebb_region_info region;
	size_t bytes = 0;

	while (start < end && ebb_region_info(current_space(), start, &region, NULL) == 0 &&
	       region.start < end) {
		if (!test || test(&region))
			bytes += MIN(region.end, end) - MAX(region.start, start);
		start = region.end;
	}
	return bytes;
}

size_t bytes_before_hole(uaddr_t start, size_t length)
{
	struct ebb_region_info region;
	uaddr_t at = start;

	if (length > UINTPTR_MAX - PAGE_SIZE - start)
		return 0;
	while (at - start < length && ebb_region_info(current_space(), at, &region, NULL) == 0 &&
	       region.start <= at)
		at = region.end;
	return at - start < length ? at - start : 0;
}

bool is_data(const struct ebb_region_info *region)
{
	return !region->shared && (region->access & EBB_WRITE) &&
	       region->end <= current_memory()->stack_bottom;
}

static bool fits(const struct growth *growth, size_t used, uint64_t limit, region_test_t *counts)
{
	size_t room = limit - MIN(used, limit);

	return growth->bytes <= room ||
	       growth->bytes - room <=
	               bytes_within(growth->replaced, growth->replaced_length, counts);
}

/* Few programs have this limit, so only those pay for the count. */
bool data_may_grow(const struct growth *growth)
{
	uint64_t limit = current_limit(RLIMIT_DATA);

	return limit == UNLIMITED || !growth->is_data ||
	       fits(growth, bytes_within(0, SIZE_MAX, is_data), limit, is_data);
}

bool may_grow(const struct growth *growth)
{
	uint64_t limit = current_limit(RLIMIT_AS);
	struct ebb_space_stats pages;

	if (!data_may_grow(growth))
		return false;
	if (limit == UNLIMITED)
		return true;
	ebb_space_stats(current_space(), false, &pages);
	return fits(growth, pages.mapped * PAGE_SIZE, limit, NULL);
}
