/*
 * The policy interface. A policy decides which pages to evict, when to write and what to read
 * ahead; the rest of mm/ does it. Nothing that a policy decides can make a byte wrong.
 */
#ifndef MM_RECLAIM_POLICY_H
#define MM_RECLAIM_POLICY_H

#include "../frame/queue.h"
#include "../policy/adaptive.h"
#include "../policy/classic.h"

/* An age, by the eviction clock, beyond any that a policy tells apart. */
#define LONG_AGO (1u << 26)

struct view;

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

struct targets {
	uint32_t available, inactive;
	uint32_t cluster; /* pages in a write */
};

struct policy {
	bool gathers_anywhere; /* a write to swap takes any pages, not only neighbours */
	bool absorbs;          /* zero pages and the compressed pool stand in for writes */

	void (*init)(struct domain *domain);
	struct targets (*targets)(const struct domain *domain);

	/* After each allocation, so quickly: whether the page daemon has work. */
	bool (*is_short)(const struct domain *domain);
	/*
	 * The page daemon's work; `demand` tells whether anybody has been short since the last
	 * call. Returns the nanoseconds until it wants to run again.
	 */
	uint64_t (*balance)(struct domain *domain, bool demand);
	/* Why the laundry should write a cluster now, or EBB_LAUNDRY_NEVER. */
	enum ebb_laundry_reason (*launder)(struct domain *domain);

	/* The rest run under the object's lock. These four return the page's next place. */

	place_t (*admit)(struct page *page);      /* its first use */
	place_t (*referenced)(struct page *page); /* a scan has found it used */
	place_t (*rescued)(struct page *page);    /* it is used while in the laundry or the cache */
	place_t (*passed)(struct page *page);

	/* The page is losing its frame. What this returns, 30 bits, comes back if it does. */
	uint32_t (*remember)(struct page *page);
	void (*returned)(struct page *page, uint32_t memory, int heading);

	void (*plan)(const struct miss *miss, struct plan *plan);
};

extern const struct policy ebb_classic_policy, ebb_adaptive_policy;

#endif
