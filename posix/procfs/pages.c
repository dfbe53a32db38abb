/* The files on a process's single pages: clear_refs and pagemap. */
#include "hal/aarch64/address.h"
#include "lib/errno.h"
#include "posix/proc/working_set.h"
#include "posix/procfs/subject.h"
#include "posix/procfs/tree.h"

/* What is written to clear_refs. */
enum {
	CLEAR_ALL = 1,
	CLEAR_ANONYMOUS,
	CLEAR_MAPPED,
	CLEAR_SOFT_DIRTY, /* does nothing, as on Linux for arm64 */
	CLEAR_PEAK,
};

/* An entry of pagemap. Its low bits are a frame's number, or a swap area's and a page's there. */
#define PM_PRESENT        BIT(63)
#define PM_SWAP           BIT(62)
#define PM_FILE           BIT(61)
#define PM_MMAP_EXCLUSIVE BIT(56)
#define SWAP_TYPE_BITS    5
#define POOL_SWAP_TYPE    EBB_MAX_AREAS

/* False once its pid has gone to another. */
static bool has_subject(const struct report *report)
{
	return subject_start_ns(report->address.pid) == report->subject_start_ns;
}

static void reset_peak(struct ebb_space *space, void *context UNUSED)
{
	ebb_reset_peak(space);
}

static int store_clear_refs(struct report *report, char *text)
{
	static const enum ebb_region_kinds kinds[] = {[CLEAR_ALL] = EBB_ALL_REGIONS,
	                                              [CLEAR_ANONYMOUS] = EBB_ANONYMOUS_REGIONS,
	                                              [CLEAR_MAPPED] = EBB_OTHER_REGIONS};
	int what, error = report_parse(text, CLEAR_ALL, CLEAR_PEAK, &what);

	if (error || !has_subject(report))
		return error ?: -ESRCH;
	if (what == CLEAR_PEAK)
		process_visit_space(report->address.pid, reset_peak, NULL);
	else if (what != CLEAR_SOFT_DIRTY)
		error = working_set_clear(report->address.pid, kinds[what]);
	return error == -ESRCH ? 0 : error; /* a zombie has nothing to clear */
}

/* As on Linux, shared memory that is in swap looks absent. */
static uint64_t entry_for(const struct ebb_page_state *page)
{
	uint64_t type = page->place == EBB_PAGE_PACKED ? POOL_SWAP_TYPE : page->area;

	switch (page->place) {
	case EBB_PAGE_RESIDENT:
	case EBB_PAGE_ZEROS:
		return PM_PRESENT | (page->is_private ? 0 : PM_FILE) |
		       (page->is_exclusive ? PM_MMAP_EXCLUSIVE : 0) | page->number;
	case EBB_PAGE_PACKED:
	case EBB_PAGE_SWAPPED:
		return page->is_private ? PM_SWAP | page->number << SWAP_TYPE_BITS | type : 0;
	default:
		return 0;
	}
}

/* The entries of `count` pages from page `first` on. */
static int fill_entries(int pid, uint64_t first, uint64_t *entries, size_t count)
{
	struct page_cursor cursor = {.start = first * PAGE_SIZE,
	                             .end = (first + count) * PAGE_SIZE};

	while (working_set_next(pid, &cursor) > 0)
		for (int i = 0; i < cursor.count; i++)
			entries[cursor.start / PAGE_SIZE - first + i] =
				entry_for(&cursor.states[i]);
	return cursor.count;
}

static long read_pagemap(struct report *report, uint64_t offset, size_t size, ebb_copy_fn *copy,
                         void *context)
{
	const uint64_t end = USER_ADDRESS_LIMIT / PAGE_SIZE * sizeof(uint64_t);
	size_t done = 0;
	int error = 0;

	if ((offset | size) % sizeof(uint64_t))
		return -EINVAL;
	size = offset < end && has_subject(report) ? MIN(size, end - offset) : 0;
	while (!error && done < size) {
		uint64_t entries[64] = {0};
		size_t part = MIN(size - done, sizeof(entries));

		error = fill_entries(report->address.pid, (offset + done) / sizeof(*entries),
		                     entries, part / sizeof(*entries))
		                ?: copy(context, done, entries, part);
		done += error ? 0 : part;
	}
	return done > 0 || error == -ESRCH ? (long)done : error;
}

const struct entry page_entries[] = {
	{"clear_refs", .store = store_clear_refs},
	{"pagemap", .read = read_pagemap},
	{0},
};
