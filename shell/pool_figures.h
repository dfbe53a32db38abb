/* What vmstat, top and swapinfo say of the compressed pool. */
#pragma once

#include <ebb/stats.h>

#include "shell/output.h"

struct pool_figures {
	struct short_text ratio; /* of pages to frames, such as "3.2:1" */
	uint64_t hit_percent;    /* of the anonymous pages that came back: those from the pool */
	uint64_t frames_saved;   /* now */
	uint64_t writes_saved;   /* in pages, since the start */
};

struct pool_figures pool_figures_of(const struct ebb_stats *mm);

/* Prints two lines. */
void pool_figures_print(const struct ebb_stats *mm);
