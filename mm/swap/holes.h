/* Where in an area to write, and the bitmap that says where one can. Callers hold the swap lock. */
#ifndef MM_SWAP_HOLES_H
#define MM_SWAP_HOLES_H

#include "area.h"

/* Free slots in a row. */
struct hole {
	uint32_t first;
	unsigned length;
};

/* Chooses a hole of up to `wanted` slots, for the caller to take. A slot must be free. */
struct hole ebb_area_find_hole(struct ebb *mm, unsigned area, unsigned wanted);
/* How many slots from `first` on are free, up to `most`. */
unsigned ebb_hole_length(const struct area *area, uint32_t first, unsigned most);

void ebb_area_mark(struct area *area, uint32_t page, bool taken);
bool ebb_area_is_taken(const struct area *area, uint32_t page);
/* Whether all slots from `first` up to `end` are free. */
bool ebb_area_is_free(const struct area *area, uint32_t first, uint32_t end);
/* Takes the free slots of such a range out of the area for good, and returns how many. */
uint32_t ebb_area_exclude(struct area *area, uint32_t first, uint32_t end);
/* The end of the allocation unit that has `page`; that of the area if no unit is known. */
uint32_t ebb_area_unit_end(const struct area *area, uint32_t page);

#endif
