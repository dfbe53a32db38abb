#include "queue.h"

#include "../object/object.h"
#include "../object/reverse_map.h"
#include "../support/instance.h"

void ebb_queue_link(struct ebb *mm, struct queue *queue, struct page *page, bool at_head)
{
	frame_number_t number = page_number(mm, page);

	page->prev = at_head ? NO_FRAME : queue->tail;
	page->next = at_head ? queue->head : NO_FRAME;
	*(page->prev == NO_FRAME ? &queue->head : &mm->pages[page->prev].next) = number;
	*(page->next == NO_FRAME ? &queue->tail : &mm->pages[page->next].prev) = number;
	relaxed_store(queue->length, queue->length + 1);
}

void ebb_queue_unlink(struct ebb *mm, struct queue *queue, struct page *page)
{
	*(page->prev == NO_FRAME ? &queue->head : &mm->pages[page->prev].next) = page->next;
	*(page->next == NO_FRAME ? &queue->tail : &mm->pages[page->next].prev) = page->prev;
	relaxed_store(queue->length, queue->length - 1);
}

static bool is_linked(enum queue_id queue)
{
	return queue != QUEUE_NONE && queue < QUEUE_COUNT;
}

void ebb_queue_move_locked(struct ebb *mm, struct page *page, place_t place)
{
	struct queue *queues = page_domain(mm, page)->queues;
	enum queue_id from = page_queue(page);
	enum queue_id to = place & ~AT_HEAD;

	if (is_linked(from))
		ebb_queue_unlink(mm, &queues[from], page);
	if (is_linked(to))
		ebb_queue_link(mm, &queues[to], page, place & AT_HEAD);
	relaxed_store(page->queue, to);
}

/*
 * An entry is stale if its page has moved on since. It may even have arrived anew, on another core,
 * and is then merely linked early. The caller holds the locks of the core and of its domain.
 */
static void link_arrivals(struct ebb *mm, struct cpu *cpu)
{
	for (unsigned i = 0; i < cpu->arrival_count; i++)
		if (__atomic_load_n(&cpu->arrivals[i]->queue, __ATOMIC_ACQUIRE) == QUEUE_ARRIVING)
			ebb_queue_move_locked(mm, cpu->arrivals[i], QUEUE_ACTIVE);
	cpu->arrival_count = 0;
}

static void settle_cpu(struct ebb *mm, struct cpu *cpu)
{
	ebb_spin_lock(mm, &cpu->domain->lock);
	link_arrivals(mm, cpu);
	ebb_spin_unlock(mm, &cpu->domain->lock);
}

/* Makes a new page active without the domain's lock, if this core can. */
static bool arrive(struct ebb *mm, struct page *page)
{
	struct cpu *cpu = this_cpu(mm);

	if (!mm->cpu_batch || cpu->domain != page_domain(mm, page))
		return false;
	ebb_spin_lock(mm, &cpu->lock);
	__atomic_store_n(&page->queue, QUEUE_ARRIVING, __ATOMIC_RELEASE);
	cpu->arrivals[cpu->arrival_count++] = page;
	if (cpu->arrival_count == mm->cpu_batch)
		settle_cpu(mm, cpu);
	ebb_spin_unlock(mm, &cpu->lock);
	return true;
}

void ebb_queue_move(struct ebb *mm, struct page *page, place_t place)
{
	struct domain *domain = page_domain(mm, page);

	if (place == STAY)
		return;
	if (page_queue(page) == QUEUE_NONE && place == QUEUE_ACTIVE && arrive(mm, page))
		return;
	ebb_spin_lock(mm, &domain->lock);
	ebb_queue_move_locked(mm, page, place);
	ebb_spin_unlock(mm, &domain->lock);
}

void ebb_queue_settle(struct ebb *mm)
{
	for (unsigned i = 0; mm->cpu_batch && i < mm->cpu_count; i++) {
		ebb_spin_lock(mm, &mm->cpus[i].lock);
		settle_cpu(mm, &mm->cpus[i]);
		ebb_spin_unlock(mm, &mm->cpus[i].lock);
	}
}

void ebb_queues_freeze(struct ebb *mm)
{
	ebb_spin_lock(mm, &mm->cpus[0].lock);
	for (unsigned i = 1; i < mm->cpu_count; i++)
		ebb_spin_lock_sibling(mm, &mm->cpus[i].lock);
	for_each_domain(domain, mm)
		ebb_spin_lock_sibling(mm, &domain->lock);
	for (unsigned i = 0; i < mm->cpu_count; i++)
		link_arrivals(mm, &mm->cpus[i]);
}

void ebb_queues_thaw(struct ebb *mm)
{
	for_each_domain(domain, mm)
		ebb_spin_unlock_sibling(&domain->lock);
	for (unsigned i = 1; i < mm->cpu_count; i++)
		ebb_spin_unlock_sibling(&mm->cpus[i].lock);
	ebb_spin_unlock(mm, &mm->cpus[0].lock);
}

bool ebb_queue_oldest_stamp(struct domain *domain, enum queue_id queue, uint32_t *stamp)
{
	struct ebb *mm = domain->mm;
	frame_number_t number;

	ebb_spin_lock(mm, &domain->lock);
	number = domain->queues[queue].head;
	if (number != NO_FRAME)
		*stamp = relaxed_load(mm->pages[number].stamp);
	ebb_spin_unlock(mm, &domain->lock);
	return number != NO_FRAME;
}

static void batch_add(struct batch *batch, struct page *page, uint8_t queue)
{
	batch->pages[batch->count] = page;
	batch->objects[batch->count] = relaxed_load(page->object);
	batch->queues[batch->count++] = queue;
}

/* A page leaves its queue before it leaves its object, so the domain's lock keeps both alive. */
static void batch_add_queued(struct batch *batch, struct page *page, enum queue_id queue)
{
	object_hold(relaxed_load(page->object));
	batch_add(batch, page, queue);
}

void ebb_batch_add_busy(struct batch *batch, struct page *page)
{
	batch_add(batch, page, STAY);
}

void ebb_batch_pick(struct batch *batch, struct domain *domain, enum queue_id queue, bool at_head,
                    unsigned count)
{
	struct ebb *mm = batch->mm;
	frame_number_t number;

	ebb_spin_lock(mm, &domain->lock);
	number = at_head ? domain->queues[queue].head : domain->queues[queue].tail;
	while (number != NO_FRAME && count-- && batch->count < BATCH_SIZE) {
		struct page *page = &mm->pages[number];

		batch_add_queued(batch, page, queue);
		number = at_head ? page->next : page->prev;
	}
	ebb_spin_unlock(mm, &domain->lock);
}

void ebb_batch_pick_frames(struct batch *batch, struct domain *domain, frame_number_t first,
                           unsigned count, enum queue_id last)
{
	struct ebb *mm = batch->mm;

	ebb_spin_lock(mm, &domain->lock);
	for (struct page *page = &mm->pages[first]; count-- && batch->count < BATCH_SIZE; page++) {
		enum queue_id queue = page_queue(page);

		if (queue >= QUEUE_ACTIVE && queue <= last)
			batch_add_queued(batch, page, queue);
	}
	ebb_spin_unlock(mm, &domain->lock);
}

void ebb_queue_move_all(struct ebb *mm, struct page *const *pages, const place_t *places,
                        unsigned count)
{
	bool available = false;

	for (unsigned i = 0; i < count;) {
		struct domain *domain = page_domain(mm, pages[i]);

		ebb_spin_lock(mm, &domain->lock);
		for (; i < count && page_domain(mm, pages[i]) == domain; i++) {
			enum queue_id queue = places[i] & ~AT_HEAD;

			if (queue == QUEUE_FREE)
				ebb_page_reset(mm, pages[i]);
			ebb_queue_move_locked(mm, pages[i], places[i]);
			available |= queue == QUEUE_FREE || queue == QUEUE_CACHE;
		}
		ebb_spin_unlock(mm, &domain->lock);
	}
	if (available)
		ebb_frames_announce(mm);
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
