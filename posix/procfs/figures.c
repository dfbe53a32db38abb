#include "posix/procfs/figures.h"

#include "kernel/memory.h"

void memory_figures_take(struct memory_figures *figures)
{
	const struct ebb_stats *mm = &figures->mm;

	ebb_stats(memory_manager, &figures->mm);
	ebb_memory_stats(memory_manager, &figures->survey);

	figures->shared = MIN(mm->shared, mm->anonymous);
	figures->private = mm->anonymous - figures->shared;
	figures->cached = mm->file + figures->shared;
	figures->inactive = mm->inactive + mm->laundry + mm->cache;
	figures->swap_free = mm->swap_total - mm->swap_used;

	/* Files' pages and the cache queue can both be had, but it is not known how they overlap.
	 */
	uint64_t spare = mm->free + MIN(MAX(mm->file, mm->cache), mm->active + figures->inactive);

	figures->available = spare - MIN(spare, mm->free_reserve);
}
