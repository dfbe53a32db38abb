/*
 * The calls of <ebb/working_set.h>, for a process. They wait while it starts, or its regions are
 * being changed, and fail with -ESRCH or -EINTR.
 */
#pragma once

#include <ebb/working_set.h>

#include "lib/base.h"

MUST_CHECK int working_set_clear(int pid, enum ebb_region_kinds kinds);

/* A stretch of pages, and a place for going on from it. */
struct page_cursor {
	ebb_vaddr_t start, end;
	int count;
	struct ebb_page_state states[64];
};

/* Moves `start` past the `count` pages in hand, and describes the next. Returns the new count. */
MUST_CHECK int working_set_next(int pid, struct page_cursor *cursor);
