/* Plans: which pages round a missing one are to be read, mapped or given up. */
#ifndef MM_OBJECT_PLAN_H
#define MM_OBJECT_PLAN_H

#include "../frame/page.h"

/* `count` indexes: first, first + step, and so on. */
struct stride {
	page_index_t first;
	int32_t step;
	uint32_t count;
};

static inline page_index_t stride_at(const struct stride *stride, uint32_t number)
{
	return stride->first + number * (uint32_t)stride->step;
}

static inline bool stride_has(const struct stride *stride, page_index_t index)
{
	int64_t distance = (int64_t)index - stride->first;

	return stride->count && distance % stride->step == 0 &&
	       (uint64_t)(distance / stride->step) < stride->count;
}

/* An access to a page that is not at hand: not resident, or not mapped. */
struct miss {
	struct view *view;
	page_index_t index;
	page_index_t first, end; /* the plan stays within these */
	bool resident;
	bool mapped; /* a fault, rather than read() or write() */
	enum ebb_advice advice;
};

/* The aligned block of `size` pages round a miss. */
static inline struct stride miss_block(const struct miss *miss, uint32_t size)
{
	page_index_t start = miss->index - miss->index % size;
	page_index_t first = max32(start, miss->first);

	return (struct stride){first, 1,
	                       (uint32_t)min64((uint64_t)start + size, miss->end) - first};
}

/* Up to `count` steps on from a miss, within its bounds. */
static inline struct stride miss_onwards(const struct miss *miss, int32_t step, uint32_t count)
{
	int64_t edge = step > 0 ? miss->end - 1 : miss->first;

	return (struct stride){miss->index + (uint32_t)step, step,
	                       min32(count, (uint32_t)((edge - miss->index) / step))};
}

struct plan {
	struct stride read; /* bring these in */
	struct stride map;  /* map those of these that are resident */
	struct stride pass; /* these are done with: passed() sees each */
	int heading;      /* how far their stream has come, negative if downwards; 0 without one */
	bool one_request; /* read only what lies next to the missed page on the device */
};

/* What a view remembers of its misses. */
struct read_history {
	struct streams *streams; /* from the heap, or NULL */
	page_index_t expected;
	uint32_t window;
};

#endif
