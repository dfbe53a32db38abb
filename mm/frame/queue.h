/* The page queues of a domain, and the moves between them. */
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

#endif
