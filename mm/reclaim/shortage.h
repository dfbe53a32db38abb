/* When free frames run out: taking them from the cache queue, and waiting for more. */
#ifndef MM_RECLAIM_SHORTAGE_H
#define MM_RECLAIM_SHORTAGE_H

#include "../support/instance.h"
#include "../support/lock.h"

/* Threads that wait for a frame. */
struct shortage {
	struct event relieved;
	uint32_t waiters;
	uint32_t stalls;   /* how often one has begun to wait */
	uint32_t restocks; /* rounds of moving cache to free */
	uint32_t courtesy; /* for courtesy.h: the period in which a modest space last waited */
};

static inline bool has_waiters(struct ebb *mm)
{
	return relaxed_load(mm->shortage->waiters) > 0;
}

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
