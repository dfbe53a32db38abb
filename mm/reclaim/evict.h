/*
 * The moves of a page's life cycle, which all policies share:
 *
 *   active <-> inactive --dirty--> laundry --written--> cache --> free
 *                 |                                       ^
 *                 +------------------clean----------------+
 *
 * A use brings a page back to active from anywhere short of free.
 */
#ifndef MM_RECLAIM_EVICT_H
#define MM_RECLAIM_EVICT_H

#include "policy.h"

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

/*
 * These two examine up to `count` of a member's pages, for the sake of `set`. The first evicts
 * those that have not been used, and the second the oldest of a queue, used or not.
 */
struct harvest ebb_evict_unused(struct set *set, struct set *member, struct victims victims,
                                unsigned count);
void ebb_evict_regardless(struct set *set, struct set *member, enum queue_id queue, unsigned count);
/* Frees up to `count` of the oldest cache pages of a set's members. Returns false if there are
 * none. */
bool ebb_cache_reclaim(struct set *set, unsigned count);
/* Moves the pages that another policy has left on queues that this one does not have. */
void ebb_queues_suit_policy(struct set *set, const struct policy *in_use);

#endif
