/*
 * The compressed pool: swap in RAM, in front of the devices.
 *
 * Its entries form a log, so the oldest is the coldest. To shrink, the pool sends that one to a
 * device; to be rid of holes, it copies it to the young end.
 */
#ifndef MM_POOL_POOL_H
#define MM_POOL_POOL_H

#include "../object/object.h"

/* What a domain's laundry packs with. */
struct packer {
	void *packed;
	unsigned rejects, skips;
};

struct pool {
	struct mutex lock;
	struct queue frames; /* oldest first */
	uint32_t room;       /* bytes left in the newest frame */
	uint64_t live_bytes;
	void *scratch; /* a frame in which to join the halves of an entry; NULL without a codec */
	struct packer packers[EBB_MAX_DOMAINS];
};

void ebb_pool_init(struct ebb *mm);

/* For these two, the caller holds the object's lock. */

/* Loads a page from the pool, at once. Returns 0, -EBB_ENOMEM or -EBB_EIO. */
EBB_CHECKED int ebb_pool_pagein(struct view *view, page_index_t index, int heading);
void ebb_pool_free(struct ebb *mm, swap_slot_t slot);

/* For the laundry: cleans those of its oldest pages that need no device, and counts them. */
unsigned ebb_pool_absorb(struct domain *domain);
/* Does some shrinking or compacting if that is due, and says whether it did. */
bool ebb_pool_tend(struct domain *domain);

/* Whether the slot is a live entry of that page. */
bool ebb_pool_holds(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
                    page_index_t index);

#endif
