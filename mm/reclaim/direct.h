/*
 * When free frames run out: taking them from the cache queue, and waiting for more. A space needs a
 * frame of the machine, and room under each ceiling round it. `space` may be NULL, for nobody.
 */
#ifndef MM_RECLAIM_DIRECT_H
#define MM_RECLAIM_DIRECT_H

#include "../frame/domain.h"

/*
 * A waiter goes on when there are this many, since its slabs, and the frame into which a
 * packed page may be read, come out of the same supply as its page. With fewer it could fail, free
 * them, and try again for ever.
 */
#define FRAMES_TO_GO_ON 4

/* The threads that wait for a set's frames. Its home has them. */
struct waiting {
	uint32_t waiters;
	uint32_t stalls; /* how often one has begun to wait */

	/* Only the machine's has these. */
	struct event relieved;
	uint32_t direct_reclaims; /* rounds of moving cache to free */
	uint32_t fair_share; /* for fair_share.h: the period in which a modest space last waited */
};

static inline struct waiting *waiting_of(const struct set *set)
{
	return &set->mm->waiting[set_home(set)->index];
}

static inline bool has_waiters(const struct set *set)
{
	return relaxed_load(waiting_of(set)->waiters) > 0;
}

/* What the ceilings round a space leave free; or UINT32_MAX. It needs no lock. */
uint32_t ebb_ceiling_room(const struct ebb_space *space);

/* For the rest, the caller holds no object's lock. */

/* Frees the oldest cache pages until the space could have `wanted` frames, and says if it could. */
bool ebb_direct_reclaim(struct ebb *mm, struct ebb_space *space, uint32_t wanted);

/*
 * These wait until it could have a few: the first for its ceilings alone, since nothing else stops
 * an allocation that goes beyond them. They return 0, -EBB_EINTR if the thread is cancelled or the
 * space killed, or -EBB_ENOMEM if there is no hope.
 */
EBB_CHECKED int ebb_ceiling_wait(struct ebb_space *space);
EBB_CHECKED int ebb_frames_wait(struct ebb *mm, struct ebb_space *space);
/* Tells the waiters that pages have joined a free or a cache queue. */
void ebb_frames_announce(struct ebb *mm);

#endif
