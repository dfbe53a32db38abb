/*
 * The moves of a page's life cycle, which both policies share:
 *
 *   active <-> inactive --dirty--> laundry --written--> cache --> free
 *                 |                                       ^
 *                 +------------------clean----------------+
 *
 * A use brings a page back to active from anywhere short of free.
 */
#ifndef MM_RECLAIM_EVICT_H
#define MM_RECLAIM_EVICT_H

#include "../frame/queue.h"

/* For these, the caller holds the object's lock. */

/* A fault, a read() or a write() is about to use the page. */
void ebb_page_touch(struct page *page);
/* Unmaps a page that is in service, and returns its queue: laundry or cache. */
place_t ebb_page_evict(struct page *page);
/* Withdraws a page of the cache queue from its object. Returns QUEUE_FREE, unless it is in use. */
place_t ebb_page_reclaim(struct page *page);
/* Has the policy place a page that has been found referenced. */
place_t ebb_page_keep(struct page *page);
/* Makes a page that is in service the next candidate. */
void ebb_page_deactivate(struct page *page);

/* For these, it holds no object's lock. */

struct harvest {
	unsigned examined;
	unsigned clean, dirty; /* evicted */
};

/* Examines up to `count` pages at one end of a queue, and evicts those that have not been used. */
struct harvest ebb_evict_unused(struct domain *domain, enum queue_id queue, bool at_head,
                                unsigned count);
/* Evicts the oldest pages of a queue, used or not. Returns false if it is empty. */
bool ebb_evict_regardless(struct domain *domain, enum queue_id queue);
/* Frees up to `count` of the oldest cache pages. Returns false if there are none. */
bool ebb_cache_reclaim(struct domain *domain, unsigned count);

#endif
