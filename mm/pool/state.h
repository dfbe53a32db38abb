/* The state of the pool, which its files share. */
#ifndef MM_POOL_STATE_H
#define MM_POOL_STATE_H

#include "../object/pool_hooks.h"
#include "compressor.h"
#include "entry_log.h"
#include "sizing.h"
#include "writeback.h"

/* A round of a domain's laundry. */
struct round {
	struct prices prices[2]; /* for the pages of a loop, if the index is true */
	uint32_t limit;
	unsigned stores_left;
	bool has_swap, has_kept;
};

struct pool {
	struct mutex lock; /* covers the logs and decompressing */
	struct entry_logs logs;
	struct compressor compressor;
	struct sizing sizing;
	struct writeback writeback;
	struct round rounds[EBB_MAX_DOMAINS];
	bool is_holed;     /* and a laundry has been told */
	bool is_shrinking; /* by some laundry, which keeps the others away */
};

_Static_assert(sizeof(struct pool) <= EBB_PAGE_SIZE, "it is one block of the heap");

static inline void pool_lock(struct ebb *mm)
{
	ebb_mutex_lock(mm, &mm->pool->lock);
}

static inline void pool_unlock(struct ebb *mm)
{
	ebb_mutex_unlock(mm, &mm->pool->lock);
}

/* All that count against its limit. */
static inline uint32_t pool_frames(struct ebb *mm)
{
	return relaxed_load(mm->pool->logs.frames) +
	       relaxed_load(mm->pool->compressor.workspace_frames.length);
}

#endif
