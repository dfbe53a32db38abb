/*
 * The compressed pool: swap in RAM, in front of the devices.
 *
 * Its entries form a log, so the oldest is the coldest. To shrink, the pool sends that one to a
 * device; to be rid of holes, it copies it to the young end.
 */
#ifndef MM_POOL_POOL_H
#define MM_POOL_POOL_H

#include "../frame/queue.h"
#include "../swap/area.h"

struct pool {
	struct mutex lock;
	struct queue frames; /* oldest first */
	uint32_t room;       /* bytes left in the newest frame */
	uint64_t live_bytes;
	void *scratch; /* a frame in which to join the halves of an entry; NULL without a codec */
};

void ebb_pool_init(struct ebb *mm);

/* For these three, the caller holds the object's lock. */

/* Packs a dirty page and gives it the slot, if it packs well and there is room. */
bool ebb_pool_store(struct page *page);
EBB_CHECKED bool ebb_pool_load(struct ebb *mm, swap_slot_t slot, struct page *page);
void ebb_pool_free(struct ebb *mm, swap_slot_t slot);

/* For the laundry: frees frames for a cluster's entries, if the pool is likely to take any. */
void ebb_pool_restock(struct domain *domain);
/* Does some shrinking or compacting if that is due, and says whether it did. */
bool ebb_pool_tend(struct domain *domain);

/* Whether the slot is a live entry of that page. */
bool ebb_pool_holds(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
                    page_index_t index);

#endif
