/*
 * The policy interface. A policy decides which pages to evict, when to write and what to read
 * ahead; the rest of mm/ does it. Nothing that a policy decides can make a byte wrong.
 */
#ifndef MM_RECLAIM_POLICY_H
#define MM_RECLAIM_POLICY_H

#include "../frame/queue.h"
#include "../object/plan.h"
#include "../support/upcalls.h"

struct view;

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

struct targets {
	uint32_t available, inactive;
	uint32_t cluster; /* pages in a write */
};

struct policy {
	bool gathers_anywhere;    /* a write to swap takes any pages, not only neighbours */
	bool absorbs;             /* zero pages and the compressed pool stand in for writes */
	enum queue_id read_queue; /* where a page that has been read waits for its first use */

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

static inline const struct policy *policy(struct ebb *mm)
{
	return ebb_upcall_policy(mm);
}

#endif
