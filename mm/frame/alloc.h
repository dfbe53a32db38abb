/*
 * Free frames.
 *
 * Under pressure the free queue holds little more than a reserve. The real supply is the cache
 * queue, whose pages stay in their objects, where a fault can take them back, until the last
 * moment. Freeing one takes its object's lock, so a thread restocks before it takes any itself,
 * and under those locks allocates only what is free.
 */
#ifndef MM_FRAME_ALLOC_H
#define MM_FRAME_ALLOC_H

#include "../support/lock.h"
#include "page.h"

enum claim {
	CLAIM_ORDINARY, /* leaves the reserve alone */
	CLAIM_RESERVE,
};

/* Threads that wait for a frame. */
struct shortage {
	struct event relieved;
	uint32_t waiters;
	uint32_t stalls;   /* how often one has begun to wait */
	uint32_t restocks; /* rounds of moving cache to free */
};

/* A frame with any content, on no queue; of this core's domain if it has one. Or NULL. */
struct page *ebb_page_alloc(struct ebb *mm, enum claim claim);
/* Takes a page from any queue. If it had an object, the caller holds that object's lock. */
void ebb_page_free(struct ebb *mm, struct page *page);
/* Forgets what a frame held, on its way to a free queue. */
void ebb_page_reset(struct ebb *mm, struct page *page);

/* How many ordinary claims would succeed now. */
uint32_t ebb_frames_stock(struct ebb *mm);
/*
 * Frees the oldest cache pages until `wanted` ordinary claims would succeed, and says whether they
 * would. The caller holds no object's lock.
 */
bool ebb_frames_restock(struct ebb *mm, uint32_t wanted);

/*
 * Waits until a few ordinary claims would succeed. Returns 0, -EBB_EINTR if the thread is cancelled
 * or `space` (which may be NULL) killed, or -EBB_ENOMEM if there is no hope.
 */
EBB_CHECKED int ebb_frames_wait(struct ebb *mm, struct ebb_space *space);
/* Tells the waiters that pages have joined a free or a cache queue. */
void ebb_frames_announce(struct ebb *mm);

#endif
