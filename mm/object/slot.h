/* Slots: the addresses of pages that are kept outside their frames. */
#ifndef MM_OBJECT_SLOT_H
#define MM_OBJECT_SLOT_H

#include "../support/base.h"

/*
 * Where a page is stored: SLOT_IN_POOL and a place in the pool, or an area and a page of it. If
 * that page is a parcel (see swap/parcel.h), the slot also has the number of a part, from 1.
 */
typedef uint32_t swap_slot_t;

#define NO_SLOT         0 /* page 0 of an area is its header */
#define SLOT_IN_POOL    0x80000000u
#define SLOT_AREA_SHIFT 28 /* leaves room, so that no two areas' slots are neighbours */
#define SLOT_PART_SHIFT 24
#define MAX_PARTS       15

_Static_assert(EBB_MAX_AREA_PAGES <= 1u << SLOT_PART_SHIFT, "a page number leaves room for a part");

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
	return slot % (1u << SLOT_PART_SHIFT);
}

/* 0 if the slot holds one whole page. */
static inline unsigned slot_part(swap_slot_t slot)
{
	return slot % (1u << SLOT_AREA_SHIFT) >> SLOT_PART_SHIFT;
}

static inline bool slot_in_parcel(swap_slot_t slot)
{
	return slot_on_device(slot) && slot_part(slot);
}

/* The slot of the device that holds a page, be it whole or a part. */
static inline swap_slot_t slot_start(swap_slot_t slot)
{
	return slot - (slot_part(slot) << SLOT_PART_SHIFT);
}

/* A key that sorts slots, and the parts within one, as they lie on their devices. */
static inline uint64_t slot_order(swap_slot_t slot)
{
	return (uint64_t)slot_start(slot) * (MAX_PARTS + 1) + slot_part(slot);
}

#endif
