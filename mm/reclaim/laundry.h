/* The laundry: one thread for each domain, which writes the dirty pages that have been evicted. */
#ifndef MM_RECLAIM_LAUNDRY_H
#define MM_RECLAIM_LAUNDRY_H

#include "../frame/queue.h"
#include "../support/lock.h"

/* Enough to keep a device busy, and few enough not to hold up its reads for long. */
#define LAUNDRY_REQUESTS 4

struct laundry {
	struct event wake;
	struct request *idle; /* made at the start, so that writing never needs memory */
	struct request *completed;
	uint32_t requested; /* pages that programs want written now */
	uint32_t doubtful;  /* pages on their way to a broken area */
	uint32_t washed;    /* pages taken from the queues, ever */
	bool files_next;
	uint64_t retry_ns; /* for QUEUE_REFUSED */
	enum ebb_laundry_reason reason;
	uint64_t last_ns;

	/* For the pool. */
	void *packed;
	unsigned rejects, skips;
};

void ebb_laundry_init(struct domain *domain);
void ebb_laundry_wake(struct domain *domain);
/* Has the `pages` at the head of the queues written, whatever the policy thinks. */
void ebb_laundry_request(struct domain *domain, uint32_t pages);

/* Pages whose writes are under way and expected to work. */
uint32_t ebb_laundry_writing(const struct domain *domain);
/* Those, and the waiting pages that have somewhere to go. */
uint32_t ebb_laundry_prospect(const struct domain *domain);

/*
 * What swap and files share. The caller holds the object's lock.
 *
 * Gathering finds up to `limit` pages that neighbour `seed` in its object and are on its queue, in
 * ascending order.
 */
unsigned ebb_laundry_gather(struct page *seed, unsigned limit, struct page **pages);
/* Takes a dirty page that no mapping can write, and returns its place for the duration. */
place_t ebb_write_begin(struct page *page);
/* Inside a batch's visitor. After a failure the page is dirty again. */
place_t ebb_write_conclude(struct page *page, bool worked);

/* Each writes one cluster, if it can, and returns how many pages it took from the queue. */
unsigned ebb_pageout_swap(struct domain *domain);
unsigned ebb_pageout_file(struct domain *domain);
/* Hands over the pages of the swap writes that have completed. */
void ebb_pageout_finish(struct domain *domain);

#endif
