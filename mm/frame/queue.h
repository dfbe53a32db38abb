/* The page queues of a domain, and the way that reclaim works through them: in batches. */
#ifndef MM_FRAME_QUEUE_H
#define MM_FRAME_QUEUE_H

#include "page.h"

struct domain;

/* Pages in order of arrival: the oldest is at the head. */
struct queue {
	frame_number_t head, tail;
	uint32_t length;
};

#define EMPTY_QUEUE ((struct queue){.head = NO_FRAME, .tail = NO_FRAME})

/* Bare list operations, under whichever lock covers the list. */
void ebb_queue_link(struct ebb *mm, struct queue *queue, struct page *page, bool at_head);
void ebb_queue_unlink(struct ebb *mm, struct queue *queue, struct page *page);

/* Where a page is to go: the tail of a queue, or with AT_HEAD its head, or nowhere. */
typedef uint8_t place_t;

#define AT_HEAD 0x80
#define STAY    0x40

/* Moves a page. The caller holds the lock of its object, if it has one. */
void ebb_queue_move(struct ebb *mm, struct page *page, place_t place);
/* The same, for a caller that also holds the domain's lock. */
void ebb_queue_move_locked(struct ebb *mm, struct page *page, place_t place);

/*
 * Makes many moves with as few rounds of locking as their domains allow. QUEUE_FREE is for pages
 * that have left their records.
 */
void ebb_queue_move_all(struct ebb *mm, struct page *const *pages, const place_t *places,
                        unsigned count);

/* Links every core's QUEUE_ARRIVING pages into the active queues. */
void ebb_queue_settle(struct ebb *mm);
/* Stops all queue moves, with every core's arrivals settled, and lets them go on. */
void ebb_queues_freeze(struct ebb *mm);
void ebb_queues_thaw(struct ebb *mm);

/* Reads the stamp of the page at the head of a queue; false if the queue is empty. */
bool ebb_queue_oldest_stamp(struct domain *domain, enum queue_id queue, uint32_t *stamp);

/*
 * Pages are picked from a queue under the domain's lock, but can be handled only under their
 * object's lock, which comes first in the lock order. A batch bridges the gap: it keeps each page's
 * object alive, and later passes over any page that has moved in between.
 */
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

/* Adds up to `count` pages from one end of a queue. They stay on it. */
void ebb_batch_pick(struct batch *batch, struct domain *domain, enum queue_id queue, bool at_head,
                    unsigned count);
/* Adds those of `count` frames from `first` on that are on a queue from QUEUE_ACTIVE to `last`. */
void ebb_batch_pick_frames(struct batch *batch, struct domain *domain, frame_number_t first,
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
