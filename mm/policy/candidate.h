/*
 * Which page goes next, under the adaptive policy.
 *
 * Every page carries the time when it was last seen in use, and every queue is in that order, so
 * only the ends of the queues need comparing. The longer a page has been idle, the longer it is
 * likely to stay so. The victim is the one whose frame will be wanted back last, for what it costs:
 *
 *   INACTIVE   anonymous pages on probation: used once    the time that it has been idle
 *   PROVEN     pages used twice, and more often           that, over the weight of its rank
 *   SPARED     the start of a fill: see fill.h            likewise
 *   PASSED     pages that a loop has just used            a lap of the loop
 *   READ_ONCE  file pages used once                       before all others, unless such pages
 *                                                         have lately been used again
 */
#ifndef MM_POLICY_CANDIDATE_H
#define MM_POLICY_CANDIDATE_H

#include "ageing.h"

/* One end of a queue. */
struct candidate {
	enum queue_id queue; /* QUEUE_NONE if there is no page */
	bool at_head;
	uint32_t score; /* the highest goes; 0 only if there is no page */
};

struct candidate ebb_candidate_choose(struct domain *domain, struct ageing *ageing);

#endif
