/*
 * Free frames.
 *
 * Under pressure the free queue holds little more than a reserve. The real supply is the cache
 * queue, whose pages stay in their objects, where a fault can take them back, until the last
 * moment. Freeing one takes its object's lock, so a thread direct_reclaims before it takes any
 * itself, and under those locks allocates only what is free.
 */
#ifndef MM_FRAME_ALLOC_H
#define MM_FRAME_ALLOC_H

#include "page.h"

enum alloc_class {
	ALLOC_NORMAL, /* leaves the reserve alone */
	ALLOC_RESERVE,
};

/* A frame with any content, on no queue; of this core's domain if it has one. Or NULL. */
struct page *ebb_page_alloc(struct ebb *mm, enum alloc_class class);
/* Takes a page from any queue. If it had an object, the caller holds that object's lock. */
void ebb_page_free(struct ebb *mm, struct page *page);
/* Forgets what a frame held, on its way to a free queue. */
void ebb_page_reset(struct ebb *mm, struct page *page);

/* How many normal allocations would succeed now. */
uint32_t ebb_frames_free_count(struct ebb *mm);
/* Whether so many are free that a few may be spent on a guess, or on comfort. */
bool ebb_frames_are_plentiful(struct ebb *mm);
/* Returns the frames that the cores keep at hand to the free queues. */
void ebb_spares_recall(struct ebb *mm);

#endif
