#include "shell/pool_figures.h"

#include "kernel/console.h"
#include "lib/format.h"

struct pool_figures pool_figures_of(const struct ebb_stats *mm)
{
	uint64_t tenths = mm->pool_frames ? mm->pool_pages * 10 / mm->pool_frames : 10;
	struct pool_figures figures = {
		.hit_percent = percent_of(mm->pool_loads, mm->pool_loads + mm->pool_misses),
		.frames_saved = mm->pool_pages - MIN(mm->pool_pages, mm->pool_frames),
		.writes_saved = mm->pool_stores - MIN(mm->pool_stores, mm->packed_outs),
	};

	if (tenths < 100)
		snprintf(figures.ratio.text, sizeof(figures.ratio.text), "%lu.%lu:1", tenths / 10,
		         tenths % 10);
	else
		snprintf(figures.ratio.text, sizeof(figures.ratio.text), "%lu:1", tenths / 10);
	return figures;
}

void pool_figures_print(const struct ebb_stats *mm)
{
	struct pool_figures figures = pool_figures_of(mm);

	console_printf("pool      holds %lu pages in %lu frames; ratio %s, hit rate %lu%%\n",
	               mm->pool_pages, mm->pool_frames, figures.ratio.text, figures.hit_percent);
	console_printf("saved     %s of RAM; so far %s of reads, %s of writes\n",
	               pages_text(figures.frames_saved).text, pages_text(mm->pool_loads).text,
	               pages_text(figures.writes_saved).text);
}
