/*
 * Before the laundry writes its oldest anonymous pages, it sorts out those that need no device, or
 * can have none. Each is
 *
 *   dropped   if it holds only zeros
 *   stored    if there is a compressed pool, and that takes it
 *   unswappable  if neither the pool nor a device can take it, so that it does not block the rest
 *   left      for the laundry to write as it is
 */
#ifndef MM_RECLAIM_TRIAGE_H
#define MM_RECLAIM_TRIAGE_H

#include "../frame/domain.h"

struct triage {
	unsigned pages; /* that have left QUEUE_LAUNDRY */
	bool wait;      /* the rest are not to be written yet: the pool may want them */
};

struct triage ebb_triage(struct domain *domain);
/* How many pages of QUEUE_LAUNDRY can be expected to leave RAM even if no device takes them. */
uint32_t ebb_triage_expected(const struct domain *domain);
/* Moves pages that have somewhere to go again from QUEUE_UNSWAPPABLE to QUEUE_LAUNDRY. */
void ebb_unswappable_recall(struct domain *domain);

#endif
