#include "batch.h"

#include "reverse_map.h"

static void batch_add(struct batch *batch, struct page *page, uint8_t queue)
{
	batch->pages[batch->count] = page;
	batch->objects[batch->count] = relaxed_load(page->object);
	batch->queues[batch->count++] = queue;
}

/* A page leaves its queue before it leaves its object, so the queue's lock keeps both alive. */
static void batch_add_queued(struct batch *batch, struct page *page, enum queue_id queue)
{
	object_hold(relaxed_load(page->object));
	batch_add(batch, page, queue);
}

void ebb_batch_add_busy(struct batch *batch, struct page *page)
{
	batch_add(batch, page, STAY);
}

static void pick(struct batch *batch, struct spinlock *lock, const struct queue *queue,
                 bool at_head, unsigned count)
{
	struct ebb *mm = batch->mm;
	frame_number_t number;

	ebb_spin_lock(mm, lock);
	number = at_head ? queue->head : queue->tail;
	while (number != NO_FRAME && count-- && batch->count < BATCH_SIZE) {
		struct page *page = &mm->pages[number];

		batch_add_queued(batch, page, page_queue(page));
		number = at_head ? page->next : page->prev;
	}
	ebb_spin_unlock(mm, lock);
}

void ebb_batch_pick(struct batch *batch, struct domain *domain, enum queue_id queue, bool at_head,
                    unsigned count)
{
	pick(batch, &domain->lock, &domain->set.queues[queue], at_head, count);
}

void ebb_batch_pick_in_set(struct batch *batch, struct set *set, enum queue_id queue, bool at_head,
                           unsigned count)
{
	pick(batch, set_lock(set), &set->queues[queue], at_head, count);
}

unsigned ebb_batch_pick_at_hand(struct batch *batch, struct set *set, uint32_t *hand,
                                unsigned count, enum queue_id last)
{
	struct ebb *mm = batch->mm;
	frame_number_t first = set->number ? 0 : set->domain->first_frame;
	frame_number_t end = set->number ? mm->frames : first + set->domain->frames;
	frame_number_t frames[BATCH_SIZE], at = first + *hand;
	unsigned passed = 0;

	/* A group's frames may lie far apart, so they are sought before the lock is taken. */
	while (passed < min32(count, BATCH_SIZE - batch->count)) {
		if (set->number)
			at = ebb_next_frame_of(mm, set_bit(set), at);
		if (at == end)
			break;
		frames[passed++] = at++;
	}
	*hand = at == end ? 0 : at - first;

	ebb_spin_lock(mm, set_lock(set));
	for (unsigned i = 0; i < passed; i++) {
		struct page *page = &mm->pages[frames[i]];
		enum queue_id queue = page_queue(page);

		if (frame_payer(mm, frames[i]) == set->number && queue >= QUEUE_ACTIVE &&
		    queue <= last)
			batch_add_queued(batch, page, queue);
	}
	ebb_spin_unlock(mm, set_lock(set));
	return passed;
}

/* Visits the pages of the object at position `first`, and strikes them from the batch. */
static void visit_object(struct batch *batch, unsigned first, visitor_fn *visit)
{
	struct ebb_object *object = batch->objects[first];
	struct page *movers[BATCH_SIZE];
	place_t places[BATCH_SIZE];
	unsigned moves = 0, holds = 0;

	object_lock(object);
	for (unsigned i = first; i < batch->count; i++) {
		struct page *page = batch->pages[i];

		if (batch->objects[i] != object)
			continue;
		batch->objects[i] = NULL;
		holds++;
		if (relaxed_load(page->object) != object ||
		    (batch->queues[i] != STAY && batch->queues[i] != page_queue(page)))
			continue;
		batch->position = i;
		movers[moves] = page;
		places[moves] = visit(batch, page);
		moves += places[moves] != STAY;
	}
	ebb_mappings_flush(object);
	ebb_queue_move_all(batch->mm, movers, places, moves);
	object_unlock(object);
	ebb_object_release(object, holds);
}

void ebb_batch_visit(struct batch *batch, visitor_fn *visit)
{
	for (unsigned i = 0; i < batch->count; i++)
		if (batch->objects[i])
			visit_object(batch, i, visit);
	batch->count = 0;
}
