/* Frames that are set aside for one write at a time, so that writing need not find any. */
#ifndef MM_SWAP_FRAME_SET_H
#define MM_SWAP_FRAME_SET_H

#include "../frame/domain.h"

/* Whoever has taken a set may change it. */
struct frame_set {
	struct page *frames[EBB_MAX_CLUSTER];
	unsigned count;
	bool is_taken;
};

/*
 * Takes a set, unless it is taken, and fills it with `wanted` frames as far as that needs no
 * waiting. The caller holds no lock.
 */
EBB_CHECKED bool ebb_frame_set_take(struct frame_set *set, struct ebb *mm, unsigned wanted);
void ebb_frame_set_return(struct frame_set *set);
/* Frees all but `kept` of its frames, unless it is taken. */
void ebb_frame_set_trim(struct ebb *mm, struct frame_set *set, unsigned kept);

#endif
