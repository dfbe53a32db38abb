/*
 * A space's regions by address: a list for walking, and a treap for finding. A treap is a search
 * tree that is also a heap by random priorities, which keeps it balanced in all likelihood.
 */
#ifndef MM_SPACE_REGION_TREE_H
#define MM_SPACE_REGION_TREE_H

#include "../object/region.h"

/* Regions in the tree never overlap. */
void ebb_region_insert(struct region *region);
void ebb_region_remove(struct region *region);
/* The first region that ends after `vaddr`, or NULL. */
struct region *ebb_region_find(const struct ebb_space *space, ebb_vaddr_t vaddr);
struct region *ebb_region_next(const struct region *region);

/* Declares `region`, and visits those that overlap [from, to). */
#define for_each_region(each, space, from, to)                                                     \
	for (struct region * (each) = ebb_region_find(space, from);                                \
	     (each) && (each)->start < (to); (each) = ebb_region_next(each))

#endif
