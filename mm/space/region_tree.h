/*
 * A space's regions by address: a list for walking, and a tree for finding. In the tree, a region's
 * key is its end and its value the width of the gap below it.
 */
#ifndef MM_SPACE_REGION_TREE_H
#define MM_SPACE_REGION_TREE_H

#include "../object/region.h"

/* Regions in the tree never overlap. */
void ebb_region_insert(struct region *region);
void ebb_region_remove(struct region *region);
/* Moves a region's end. The caller holds the region's locks. */
void ebb_region_set_end(struct region *region, ebb_vaddr_t end);

/* The first region that ends after `vaddr`, or NULL. */
struct region *ebb_region_find(const struct ebb_space *space, ebb_vaddr_t vaddr);
/* Its neighbours, or NULL. */
struct region *ebb_region_next(const struct region *region);
struct region *ebb_region_previous(const struct region *region);
/* The lowest address, from `from` on, at which `length` bytes meet no region or stack's guard. */
ebb_vaddr_t ebb_gap_find(const struct ebb_space *space, ebb_vaddr_t from, size_t length);

/* Declares `region`, and visits those that overlap [from, to). */
#define for_each_region(each, space, from, to)                                                     \
	for (struct region * (each) = ebb_region_find(space, from);                                \
	     (each) && (each)->start < (to); (each) = ebb_region_next(each))

#endif
