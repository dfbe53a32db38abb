#include "queue.h"

#include "../support/upcalls.h"
#include "alloc.h"
#include "domain.h"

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

static struct queue *queue_in(struct ebb *mm, struct set *group, const struct page *page,
                              enum queue_id id)
{
	return group && queue_is_linked_in_set(id) ? &group->queues[id]
	                                           : &page_domain(mm, page)->set.queues[id];
}

/* Counts a group's page in whichever of the group and the domain does not have it linked. */
static void count_elsewhere(struct ebb *mm, struct set *group, const struct page *page,
                            enum queue_id id, int change)
{
	uint32_t *count = queue_is_linked_in_set(id) ? &page_domain(mm, page)->of_groups[id]
	                                             : &group->queues[id].length;

	relaxed_store(*count, *count + (uint32_t)change);
}

/* Either group may be NULL, for nobody. */
static inline void relink(struct ebb *mm, struct page *page, struct set *old, struct set *new,
                          place_t place)
{
	enum queue_id from = page_queue(page), to = place & ~AT_HEAD;

	if (is_linked(from))
		ebb_queue_unlink(mm, queue_in(mm, old, page, from), page);
	if (is_linked(to))
		ebb_queue_link(mm, queue_in(mm, new, page, to), page, place & AT_HEAD);
	if (old && is_linked(from))
		count_elsewhere(mm, old, page, from, -1);
	if (new &&is_linked(to))
		count_elsewhere(mm, new, page, to, 1);
}

__attribute__((noinline)) static void move_in_group(struct ebb *mm, struct page *page,
                                                    place_t place)
{
	struct set *group = set_of(mm, page);

	ebb_spin_lock(mm, &mm->groups->lock);
	relink(mm, page, group, group, place);
	relaxed_store(page->queue, place & ~AT_HEAD);
	ebb_spin_unlock(mm, &mm->groups->lock);
}

void ebb_queue_move_locked(struct ebb *mm, struct page *page, place_t place)
{
	if (page_payer(mm, page)) {
		move_in_group(mm, page, place);
		return;
	}
	relink(mm, page, NULL, NULL, place);
	relaxed_store(page->queue, place & ~AT_HEAD);
}

/*
 * The caller holds the domain's lock. A page that is arriving may be linked meanwhile, but only
 * under that lock too. The clocks of two sets have nothing in common, so its age starts afresh.
 */
static void charge_locked(struct ebb *mm, struct page *page, uint8_t payer)
{
	struct set *old = group_numbered(mm, page_payer(mm, page)),
		   *new = group_numbered(mm, payer);

	ebb_spin_lock(mm, &mm->groups->lock);
	if (new && !relaxed_load(new->members))
		new = NULL; /* it has just ended, and no reclaim would find the page there */
	relink(mm, page, old, new, page_queue(page));
	relaxed_store(mm->groups->payers[page_number(mm, page)], group_number(new));
	if (old)
		relaxed_store(old->charged, old->charged - 1);
	if (new)
		relaxed_store(new->charged, new->charged + 1);
	ebb_spin_unlock(mm, &mm->groups->lock);
	page_stamp(mm, page);
}

void ebb_page_charge(struct ebb *mm, struct page *page, uint8_t from, uint8_t to)
{
	struct domain *domain = page_domain(mm, page);

	ebb_spin_lock(mm, &domain->lock);
	if (page_payer(mm, page) == from)
		charge_locked(mm, page, to);
	ebb_spin_unlock(mm, &domain->lock);
	for_each_enclosing(group, group_numbered(mm, to))
		ebb_upcall_frame_taken(group);
}

void ebb_queue_leave_for_good(struct ebb *mm, struct page *page)
{
	ebb_queue_move_locked(mm, page, QUEUE_NONE);
	if (page_payer(mm, page))
		charge_locked(mm, page, 0);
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

bool ebb_queue_oldest_stamp(struct set *set, enum queue_id queue, uint32_t *stamp)
{
	struct ebb *mm = set->mm;
	frame_number_t number;

	ebb_spin_lock(mm, set_lock(set));
	number = set->queues[queue].head;
	if (number != NO_FRAME)
		*stamp = relaxed_load(mm->pages[number].stamp);
	ebb_spin_unlock(mm, set_lock(set));
	return number != NO_FRAME;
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

			if (queue == QUEUE_FREE && page_payer(mm, pages[i]))
				ebb_queue_leave_for_good(mm, pages[i]);
			if (queue == QUEUE_FREE)
				ebb_page_reset(mm, pages[i]);
			ebb_queue_move_locked(mm, pages[i], places[i]);
			available |= queue == QUEUE_FREE || queue == QUEUE_CACHE;
		}
		ebb_spin_unlock(mm, &domain->lock);
	}
	if (available)
		ebb_upcall_frames_available(mm);
}
