/*
 * Would more RAM help? Three points of the load's miss curve, read from the distances of refaults:
 * the statistics `avoidable_25`, `avoidable_50` and `avoidable_100`. They decide nothing.
 *
 * Imagine 1,000 more frames, through which evicted pages pass in order. If none came back, each
 * would stay there for 1,000 evictions. But one that comes back after 400 leaves 600 to the others,
 * so the frames reach further by the mean of what is left in that way (Little's law). A refault is
 * avoidable if its distance is within that reach.
 *
 * This assumes that the policy would choose as it does now. Racing updates may lose a sample.
 */
#ifndef MM_RECLAIM_MISS_CURVE_H
#define MM_RECLAIM_MISS_CURVE_H

#include "../frame/domain.h"

#define MISS_CURVE_POINTS 3

struct miss_curve {
	uint32_t clock;                   /* the machine's, at the latest refault */
	uint64_t left[MISS_CURVE_POINTS]; /* the sum of what recent refaults have left */
};

/* With the object locked, and after the policy has been told of the refault. */
void ebb_miss_curve_note(const struct page *page, uint32_t distance);

#endif
