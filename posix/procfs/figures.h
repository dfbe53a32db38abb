/* The memory manager's statistics in Linux's terms, for /proc, sysinfo(2) and `free`. In pages. */
#pragma once

#include <ebb/inspect.h>
#include <ebb/stats.h>

#include "lib/base.h"

struct memory_figures {
	struct ebb_stats mm;
	struct ebb_memory_stats survey;

	uint64_t private;   /* resident anonymous pages that are not shared memory */
	uint64_t shared;    /* resident shared memory, which includes tmpfs */
	uint64_t cached;    /* that, and the pages of files */
	uint64_t inactive;  /* with the laundry and the cache, which Linux does not set apart */
	uint64_t available; /* what can be had without writing to swap */
	uint64_t swap_free;
};

/* Never waits. */
void memory_figures_take(struct memory_figures *figures);
