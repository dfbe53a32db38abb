/*
 * The compressed pool: swap in RAM, in front of the devices or without any.
 *
 *   laundry --intake.c--> entries --spill.c--> parcels on a device
 *                          |   ^
 *   fault <----pool.c------+   +-- tend.c closes holes and repacks
 *
 * entry_log.h stores the entries, packer.h chooses their codec, and ledger.h says what a frame is
 * worth, and so when the pool is to shrink.
 */
#ifndef MM_POOL_POOL_H
#define MM_POOL_POOL_H

#include "../frame/packed.h"
#include "../object/object.h"

void ebb_pool_init(struct ebb *mm);

/* For these, the caller holds the object's lock. */

/* Loads a page from the pool, at once. Returns 0, -EBB_ENOMEM or -EBB_EIO. */
EBB_CHECKED int ebb_pool_pagein(struct view *view, page_index_t index, int heading, bool to_write);
/* Frees the slot of a packed page, in the pool or on a device. */
void ebb_pool_free(struct ebb *mm, swap_slot_t slot);
/* A page of any kind is coming back, about `distance` evictions after its own. */
void ebb_pool_note_refault(struct page *page, uint32_t distance);

/* For pages that come packed from a device. The first returns false if the data is damaged. */
EBB_CHECKED bool ebb_pool_unpack(struct ebb *mm, struct packed data, struct page *page);
bool ebb_pool_has_room(struct ebb *mm);

/* For a domain's laundry. */

struct absorption {
	unsigned pages; /* that have left QUEUE_LAUNDRY */
	bool wait;      /* the rest are not to be written: the pool is making room for them */
};

/* Deals with those of the oldest pages of QUEUE_LAUNDRY that need no device, or can have none. */
struct absorption ebb_pool_absorb(struct domain *domain);
/* How many of its pages can be expected to leave RAM even if no device takes them. */
uint32_t ebb_pool_prospect(const struct domain *domain);
/* Moves pages that have somewhere to go again from QUEUE_STRANDED to QUEUE_LAUNDRY. */
void ebb_pool_recall_stranded(struct domain *domain);
/*
 * Does some sweeping, repacking or shrinking if that is due, and says whether it did. A pool that
 * is not `wanted` shrinks to nothing.
 */
bool ebb_pool_tend(struct domain *domain, bool wanted);

/* Whether the slot is a live entry of that page. */
bool ebb_pool_holds(struct ebb *mm, swap_slot_t slot, const struct ebb_object *object,
                    page_index_t index);

#endif
