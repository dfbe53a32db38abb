/*
 * A fill: a program writes new memory in order, and uses none of it again for now.
 *
 * Suppose that it fills 1.5 times RAM. It may go back to the start next, or carry on with what it
 * wrote last, and nothing tells which. Evicting the oldest pages bets everything on the second. So
 * the start of a fill is spared, as is its end, and its middle goes.
 */
#ifndef MM_POLICY_FILL_H
#define MM_POLICY_FILL_H

#include "../frame/domain.h"

/* It belongs to the page daemon. */
struct fill {
	const struct ebb_object *object; /* only compared */
	page_index_t first, end;
	page_index_t limit; /* where its region ended, when it last got that far */
	uint32_t strays;    /* pages that have come in meanwhile, and are no part of it */
};

/* Sees each anonymous page that comes in, in order of arrival. */
void ebb_fill_note(struct fill *fill, const struct page *page);

/* Moves the start of the fill away from the head of QUEUE_INACTIVE. Says whether it was there. */
bool ebb_fill_spare_start(struct fill *fill, struct domain *domain);

#endif
