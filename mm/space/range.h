/* Ranges of addresses in a space: testing, finding, isolating and clearing them. */
#ifndef MM_SPACE_RANGE_H
#define MM_SPACE_RANGE_H

#include "../object/address_space.h"

/* Rounds a range up to pages and finds its end. Fails if it is unaligned or wraps. */
EBB_CHECKED int ebb_range_end(ebb_vaddr_t start, size_t length, ebb_vaddr_t *end);

/* For the rest, the caller holds the space's lock: for writing, if they change anything. */

bool ebb_range_in_layout(const struct ebb_space *space, ebb_vaddr_t start, size_t length);
bool ebb_range_is_mapped(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
bool ebb_range_is_vacant(const struct ebb_space *space, ebb_vaddr_t start, size_t length);
/* Splits regions so that each lies inside the range or outside, if the space has room for that. */
EBB_CHECKED int ebb_range_isolate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
/* The same, whatever the room, for a caller that will remove the pieces inside. */
EBB_CHECKED int ebb_range_split(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
/* Destroys the regions of an isolated range. */
void ebb_range_clear(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
/* Isolates and clears. Only a hole in one region needs room for another. */
EBB_CHECKED int ebb_range_unmap(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);
/* Finds `length` vacant bytes, at `*vaddr` if possible. */
EBB_CHECKED int ebb_range_find(struct ebb_space *space, size_t length, ebb_vaddr_t *vaddr);
/* The same, but without a hint it prefers a place far from other mappings, with room beneath. */
EBB_CHECKED int ebb_range_find_for_stack(struct ebb_space *space, size_t length,
                                         ebb_vaddr_t *vaddr);

#endif
