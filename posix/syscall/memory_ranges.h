/* What the memory calls ask about the caller's address space. */
#pragma once

#include "posix/proc/address_space.h"

static inline struct ebb_space *current_space(void)
{
	return current_memory()->space;
}

typedef bool region_test_t(const struct ebb_region_info *region);

/* How many bytes of a range are in regions that pass a test; or in any region, if it is NULL. */
size_t bytes_within(uaddr_t start, size_t length, region_test_t *test);

/*
 * If a range has a hole, how many bytes come before it; else 0. The memory manager refuses such a
 * range whole, but on Linux some calls fail only once they have done that much.
 */
size_t bytes_before_hole(uaddr_t start, size_t length);

/* Whether a region counts against RLIMIT_DATA: it is private, writable and not the stack. */
bool is_data(const struct ebb_region_info *region);

/* What a call is about to add to the address space. */
struct growth {
	size_t bytes;
	bool is_data;
	uaddr_t replaced; /* a range that it unmaps first */
	size_t replaced_length;
};

/* Whether RLIMIT_DATA leaves room for it; and RLIMIT_AS too. */
bool data_may_grow(const struct growth *growth);
bool may_grow(const struct growth *growth);
