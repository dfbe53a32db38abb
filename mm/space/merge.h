/*
 * Keeping regions few, under the space's write lock.
 *
 * Neighbours become one region when they are alike and their pages run on in the same views. Pages
 * cannot change their index or their object, so private memory has to get into its neighbour's view
 * while it is still blank. That move is a rebase.
 */
#ifndef MM_SPACE_MERGE_H
#define MM_SPACE_MERGE_H

#include "../object/address_space.h"

/*
 * For a new region in the tree. If it fills a hole in a neighbour's private memory, as when an
 * allocator maps over a part of its arena, rebases it there, so that they can merge now or later.
 */
void ebb_region_fill_hole(struct region *region);

/*
 * Where `pages` more could go in the view of a private layer whose next indexes are taken, instead
 * of in an object of their own. False if there is no need, or no place.
 */
bool ebb_view_find_gap(const struct rmap *rmap, page_index_t pages, page_index_t *first);

/* Whether a program could not tell two regions from one, even if they cannot be joined. */
bool ebb_regions_are_one_mapping(const struct region *lower, const struct region *upper);

/* Joins the neighbours that are alike, among the regions that touch [start, end]. */
void ebb_regions_merge(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end);

#endif
