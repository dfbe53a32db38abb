/* Making, moving, splitting, joining and destroying regions, under the space's write lock. */
#ifndef MM_SPACE_RESHAPE_H
#define MM_SPACE_RESHAPE_H

#include "../object/address_space.h"
#include "../support/tunable.h"

/* A region with its object can wire a third of a frame, so a small RAM lowers the limit. */
static inline bool space_has_room(const struct ebb_space *space, unsigned regions)
{
	return !regions || space->region_count + regions <=
	                           min32(tunable(space->mm, TUNE_MAX_REGIONS), space->mm->frames);
}

/*
 * A region like `model`, in no tree and without layers, or NULL. ebb_region_destroy() undoes this
 * and everything that follows.
 */
struct region *ebb_region_create(struct ebb_space *space, const struct region *model);
/* Gives a region a layer, and the view a user. */
void ebb_region_attach(struct region *region, struct view *view, page_index_t first);
/* Gives it a new object as its anonymous layer. */
EBB_CHECKED int ebb_region_attach_new(struct region *region);
/* Takes away its anonymous layer, which has no records. */
void ebb_region_detach(struct region *region);
/* Discards a region that is in no tree, with its mappings and private pages. */
void ebb_region_destroy(struct region *region);

/* Moves a region, by a distance that may wrap, to vacant addresses. */
void ebb_region_move(struct region *region, ebb_vaddr_t distance);
/* Makes `vaddr` a boundary between regions, if it lies inside one. */
EBB_CHECKED int ebb_region_split(struct ebb_space *space, ebb_vaddr_t vaddr);
/* Undoes a split: `upper` continues `lower` in every layer, and is freed. */
void ebb_region_join(struct region *lower, struct region *upper);

#endif
