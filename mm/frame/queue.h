/*
 * The page queues, and the moves between them.
 *
 * A group's page is counted on its queue both in the group's set (see set.h) and in its domain, but
 * linked in only one: in the group while a policy may choose it or it is cached, and otherwise in
 * the domain's set, whose laundry serves all. A move takes the domain's lock, and for a group's
 * page then the groups' lock too. Either is enough to read the queues that it guards.
 */
#ifndef MM_FRAME_QUEUE_H
#define MM_FRAME_QUEUE_H

#include "page.h"

struct set;

/* Pages in order of arrival: the oldest is at the head. */
struct queue {
	frame_number_t head, tail;
	uint32_t length;
};

#define EMPTY_QUEUE ((struct queue){.head = NO_FRAME, .tail = NO_FRAME})

static inline uint32_t queues_sum(const struct queue *queues, enum queue_id first,
                                  enum queue_id last)
{
	uint32_t length = 0;

	for (enum queue_id queue = first; queue <= last; queue++)
		length += relaxed_load(queues[queue].length);
	return length;
}

static inline bool queue_is_linked_in_set(enum queue_id queue)
{
	return (queue >= QUEUE_ACTIVE && queue < QUEUE_LAUNDRY) || queue == QUEUE_CACHE;
}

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
/* Likewise, for a frame that is about to be free: takes it off its queue, and ends its charge. */
void ebb_queue_leave_for_good(struct ebb *mm, struct page *page);

/*
 * Makes many moves with as few rounds of locking as their domains allow. QUEUE_FREE is for pages
 * that have left their records.
 */
void ebb_queue_move_all(struct ebb *mm, struct page *const *pages, const place_t *places,
                        unsigned count);

/*
 * Makes a group pay for a frame, or with 0 nobody, and so moves its page to that set. It does
 * nothing unless `from` pays for it now. Freeing a frame ends its charge.
 */
void ebb_page_charge(struct ebb *mm, struct page *page, uint8_t from, uint8_t to);

/* Links every core's QUEUE_ARRIVING pages into the active queues. */
void ebb_queue_settle(struct ebb *mm);
/* Stops all queue moves, with every core's arrivals settled, and lets them go on. */
void ebb_queues_freeze(struct ebb *mm);
void ebb_queues_thaw(struct ebb *mm);

/* Reads the stamp of the page at the head of a queue; false if the queue is empty. */
bool ebb_queue_oldest_stamp(struct set *set, enum queue_id queue, uint32_t *stamp);

#endif
