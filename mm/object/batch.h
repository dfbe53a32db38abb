/*
 * Pages are picked from a queue under the domain's lock, but can be handled only under their
 * object's lock, which comes first in the lock order. A batch bridges the gap: it keeps each page's
 * object alive, and later passes over any page that has moved in between.
 */
#ifndef MM_OBJECT_BATCH_H
#define MM_OBJECT_BATCH_H

#include "../frame/set.h"

#define BATCH_SIZE EBB_MAX_CLUSTER

struct batch {
	struct ebb *mm;
	unsigned count;
	struct page *pages[BATCH_SIZE];
	struct ebb_object *objects[BATCH_SIZE];
	uint8_t queues[BATCH_SIZE]; /* where each was; STAY if that does not matter */
	/* For the visitor. */
	unsigned position;
	void *context;
};

static inline void batch_init(struct batch *batch, struct ebb *mm, void *context)
{
	batch->mm = mm;
	batch->count = 0;
	batch->context = context;
}

/* These add up to `count` pages from one end of a domain's queue, or a set's. They stay on it. */
void ebb_batch_pick(struct batch *batch, struct domain *domain, enum queue_id queue, bool at_head,
                    unsigned count);
void ebb_batch_pick_in_set(struct batch *batch, struct set *set, enum queue_id queue, bool at_head,
                           unsigned count);
/*
 * Moves a clock's hand, which starts at 0, over the next `count` of the set's frames by number, and
 * adds the pages that are on a queue from QUEUE_ACTIVE to `last`. At the end it stops, and returns
 * to 0. Returns how far it went.
 */
unsigned ebb_batch_pick_at_hand(struct batch *batch, struct set *set, uint32_t *hand,
                                unsigned count, enum queue_id last);
/* Adds a page in flight, which cannot vanish. The batch takes over its hold on the object. */
void ebb_batch_add_busy(struct batch *batch, struct page *page);

/* Decides on one page, with its object locked. */
typedef place_t visitor_fn(struct batch *batch, struct page *page);

/*
 * Visits the pages, object by object, and empties the batch. Each object's TLB entries are flushed
 * once, after its visits and before any of its pages moves. The caller holds no object's lock.
 */
void ebb_batch_visit(struct batch *batch, visitor_fn *visit);

#endif
