/* Slots: the addresses of pages that are kept outside their frames. */
#ifndef MM_OBJECT_SLOT_H
#define MM_OBJECT_SLOT_H

#include "../support/base.h"

/* Where a page is stored: an area and a page of it, or SLOT_IN_POOL and a place in the pool. */
typedef uint32_t swap_slot_t;

#define NO_SLOT         0 /* page 0 of an area is its header */
#define SLOT_IN_POOL    0x80000000u
#define SLOT_AREA_SHIFT 28 /* leaves room, so that no two areas' slots are neighbours */

static inline bool slot_on_device(swap_slot_t slot)
{
	return slot != NO_SLOT && !(slot & SLOT_IN_POOL);
}

static inline unsigned slot_area(swap_slot_t slot)
{
	return slot >> SLOT_AREA_SHIFT;
}

static inline uint32_t slot_page(swap_slot_t slot)
{
	return slot % (1u << SLOT_AREA_SHIFT);
}

#endif
