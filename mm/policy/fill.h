/*
 * A fill: a program writes new memory in order, and uses none of it again for now.
 *
 * Suppose that it fills 1.5 times RAM. Most such programs then go back to the start, so evicting
 * the oldest pages would take just those that are wanted next. Instead the start of a fill moves to
 * QUEUE_SPARED, where its age counts for less, and its middle goes. That is a bet, and it is off as
 * soon as the program shows that it works on what it wrote last, or other pages come in.
 *
 * Only the page daemon calls what follows.
 */
#ifndef MM_POLICY_FILL_H
#define MM_POLICY_FILL_H

#include "../frame/domain.h"

struct fill {
	const struct ebb_object *object; /* only compared */
	page_index_t first, end;
	uint32_t stamp;  /* when it last grew */
	uint32_t doubts; /* pages that speak against it */
	uint32_t spared; /* how many, from `first` on; 0 until the bet is made */
};

/* Sees each anonymous page that comes in, in order of arrival. */
void ebb_fill_note_arrival(struct fill *fill, const struct page *page);
/* Sees pages that are used for the second time. */
void ebb_fill_note_reuse(struct fill *fill, const struct page *page);

/* Moves the start of the fill away from the head of QUEUE_INACTIVE. Says whether it was there. */
bool ebb_fill_spare_start(struct fill *fill, struct domain *domain);
/* How many times as long as a page on probation one on QUEUE_SPARED may stay idle. */
uint32_t ebb_fill_weight(const struct fill *fill, struct ebb *mm);

#endif
