/*
 * Where in an area to write. A hole is a stretch of free slots. When the holes that come about by
 * themselves are too short, the cleaner makes longer ones, called clearings.
 */
#ifndef MM_SWAP_HOLES_H
#define MM_SWAP_HOLES_H

#include "area.h"

/* Shorter clearings take more reads to make, and longer ones are harder to find nearly empty. */
#define CLEARING_SLOTS 16

/*
 * Chooses up to `wanted` free slots in a row, and returns how many. The caller holds the swap lock,
 * and takes them. The area must have a free slot.
 */
unsigned ebb_area_find_run(struct area *area, unsigned wanted, uint32_t *first);

/* Whether all slots from `first` up to `end` are free. The caller holds the swap lock. */
bool ebb_area_is_free(const struct area *area, uint32_t first, uint32_t end);
/* Takes the free slots of such a range out of the area for good, and returns how many. */
uint32_t ebb_area_exclude(struct area *area, uint32_t first, uint32_t end);
/* The end of the allocation unit that has `page`; that of the area if no unit is known. */
uint32_t ebb_area_unit_end(const struct area *area, uint32_t page);

/* For the cleaner. */

struct clearing {
	swap_slot_t first;
	unsigned load; /* slots that are taken */
};

/* Whether an area's holes have become too short, and its stock of clearings is not full. */
bool ebb_area_wants_clearing(struct ebb *mm, unsigned area);
/* The emptiest place for a clearing that covers `slot`. The area must be held, as for the next. */
struct clearing ebb_clearing_round(struct ebb *mm, swap_slot_t slot);
/* Adds a clearing to the stock. It is written to once its last slot has been freed. */
void ebb_clearing_offer(struct ebb *mm, struct clearing clearing);

#endif
