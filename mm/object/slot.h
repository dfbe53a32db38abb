/* Slots: the addresses of pages that are kept outside their frames. */
#ifndef MM_OBJECT_SLOT_H
#define MM_OBJECT_SLOT_H

#include "../support/base.h"

/*
 * Where a page is stored: SLOT_IN_POOL and a place in the pool, or an area and a page of it. If
 * that page is a packed slot (see swap/packed_slot.h), the slot also has the number of a sub-slot,
 * from 1.
 */
typedef uint32_t swap_slot_t;

#define NO_SLOT         0 /* page 0 of an area is its header */
#define SLOT_IN_POOL    0x80000000u
#define SLOT_AREA_SHIFT 28 /* leaves room, so that no two areas' slots are neighbours */
#define SUBSLOT_SHIFT   24
#define MAX_SUBSLOTS    15

_Static_assert(EBB_MAX_AREA_PAGES <= 1u << SUBSLOT_SHIFT,
               "a page number leaves room for a sub-slot");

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
	return slot % (1u << SUBSLOT_SHIFT);
}

/* 0 if the slot holds one whole page. */
static inline unsigned subslot_number(swap_slot_t slot)
{
	return slot % (1u << SLOT_AREA_SHIFT) >> SUBSLOT_SHIFT;
}

static inline bool slot_is_packed(swap_slot_t slot)
{
	return slot_on_device(slot) && subslot_number(slot);
}

/* The slot of the device that holds a page, be it whole or a sub-slot. */
static inline swap_slot_t slot_start(swap_slot_t slot)
{
	return slot - (subslot_number(slot) << SUBSLOT_SHIFT);
}

/* A key that sorts slots, and the sub-slots within one, as they lie on their devices. */
static inline uint64_t slot_order(swap_slot_t slot)
{
	return (uint64_t)slot_start(slot) * (MAX_SUBSLOTS + 1) + subslot_number(slot);
}

#endif
