/*
 * CLOCK, or second chance: the plainest policy, to be read and copied.
 *
 * Pages wait in one queue, the oldest at the head. The page daemon takes them from there. One that
 * has been used since it was last seen goes to the back, and any other is evicted.
 */
#include "../reclaim/policy.h"

static place_t to_the_back(struct page *page)
{
	(void)page;
	return QUEUE_ACTIVE;
}

/* The inactive queue has only pages that somebody has called cold, as with MADV_COLD. */
static struct victims oldest(struct set *set)
{
	bool has_cold = set_length(set, QUEUE_INACTIVE, QUEUE_INACTIVE) > 0;

	return (struct victims){.queue = has_cold ? QUEUE_INACTIVE : QUEUE_ACTIVE, .at_head = true};
}

const struct policy ebb_clock_policy = {
	.admit = to_the_back,
	.referenced = to_the_back,
	.select = oldest,
};
