#include "alloc.h"

#include "../support/upcalls.h"
#include "domain.h"

#define POISON 0xeb

/* With this share of a domain free, no policy is about to evict. */
#define PLENTIFUL_SHARE 4

static uint32_t domain_free_count(const struct domain *domain, enum alloc_class class)
{
	return excess32(queue_length(domain, QUEUE_FREE),
	                class == ALLOC_NORMAL ? domain->reserve : 0);
}

/* The caller holds the domain's lock. */
static struct page *take_free(struct domain *domain, enum alloc_class class, enum queue_id to)
{
	struct page *page;

	if (!domain_free_count(domain, class))
		return NULL;
	page = &domain->mm->pages[domain->set.queues[QUEUE_FREE].head];
	ebb_queue_move_locked(domain->mm, page, to);
	return page;
}

static struct page *alloc_from_domain(struct domain *domain, enum alloc_class class)
{
	struct page *page;

	ebb_spin_lock(domain->mm, &domain->lock);
	page = take_free(domain, class, QUEUE_NONE);
	ebb_spin_unlock(domain->mm, &domain->lock);
	ebb_upcall_frame_taken(&domain->set);
	return page;
}

static void refill_spares(struct ebb *mm, struct cpu *cpu)
{
	ebb_spin_lock(mm, &cpu->domain->lock);
	while (cpu->spares.length < mm->cpu_batch) {
		struct page *page = take_free(cpu->domain, ALLOC_NORMAL, QUEUE_SPARE);

		if (!page)
			break;
		ebb_queue_link(mm, &cpu->spares, page, false);
	}
	ebb_spin_unlock(mm, &cpu->domain->lock);
	ebb_upcall_frame_taken(&cpu->domain->set);
}

static void return_spares(struct ebb *mm, struct cpu *cpu)
{
	ebb_spin_lock(mm, &cpu->domain->lock);
	while (cpu->spares.length) {
		struct page *page = &mm->pages[cpu->spares.head];

		ebb_queue_unlink(mm, &cpu->spares, page);
		ebb_queue_move_locked(mm, page, QUEUE_FREE);
	}
	ebb_spin_unlock(mm, &cpu->domain->lock);
}

static struct page *alloc_spare(struct ebb *mm, struct cpu *cpu)
{
	struct page *page = NULL;

	ebb_spin_lock(mm, &cpu->lock);
	if (!cpu->spares.length)
		refill_spares(mm, cpu);
	if (cpu->spares.length) {
		page = &mm->pages[cpu->spares.head];
		ebb_queue_unlink(mm, &cpu->spares, page);
		relaxed_store(page->queue, QUEUE_NONE);
	}
	ebb_spin_unlock(mm, &cpu->lock);
	return page;
}

struct page *ebb_page_alloc(struct ebb *mm, enum alloc_class class)
{
	struct cpu *cpu = this_cpu(mm);
	struct page *page = mm->cpu_batch ? alloc_spare(mm, cpu) : NULL;

	for (unsigned step = 0; !page && step < mm->domain_count; step++)
		page = alloc_from_domain(domain_after(mm, cpu->domain, step), class);
	return page;
}

void ebb_page_reset(struct ebb *mm, struct page *page)
{
	if (DEBUGGING)
		__builtin_memset(page_data(mm, page), POISON, EBB_PAGE_SIZE);
	relaxed_store(page->object, NULL);
	relaxed_store(page->flags, 0);
	relaxed_store(page->stamp, 0);
	relaxed_store(page->use, 0);
	page->pins = 0;
}

/* Keeps a frame for this core's next allocation, unless memory is too short for such comfort. */
static bool free_as_spare(struct ebb *mm, struct page *page)
{
	struct cpu *cpu = this_cpu(mm);

	if (!mm->cpu_batch || cpu->domain != page_domain(mm, page) ||
	    domain_free_count(cpu->domain, ALLOC_NORMAL) < mm->cpu_batch)
		return false;
	ebb_spin_lock(mm, &cpu->lock);
	if (cpu->spares.length >= 2 * mm->cpu_batch)
		return_spares(mm, cpu);
	relaxed_store(page->queue, QUEUE_SPARE);
	ebb_queue_link(mm, &cpu->spares, page, false);
	ebb_spin_unlock(mm, &cpu->lock);
	return true;
}

void ebb_page_free(struct ebb *mm, struct page *page)
{
	require(mm, page_queue(page) != QUEUE_FREE && page_queue(page) != QUEUE_SPARE);
	if (page_queue(page) != QUEUE_NONE || page_payer(mm, page)) {
		ebb_spin_lock(mm, &page_domain(mm, page)->lock);
		ebb_queue_leave_for_good(mm, page);
		ebb_spin_unlock(mm, &page_domain(mm, page)->lock);
	}
	ebb_page_reset(mm, page);
	if (!free_as_spare(mm, page)) {
		ebb_queue_move(mm, page, QUEUE_FREE);
		ebb_upcall_frames_available(mm);
	}
}

uint32_t ebb_frames_free_count(struct ebb *mm)
{
	uint32_t frames = relaxed_load(this_cpu(mm)->spares.length);

	for_each_domain(domain, mm)
		frames += domain_free_count(domain, ALLOC_NORMAL);
	return frames;
}

bool ebb_frames_are_plentiful(struct ebb *mm)
{
	const struct domain *domain = this_cpu(mm)->domain;

	return domain_free_count(domain, ALLOC_NORMAL) > domain->frames / PLENTIFUL_SHARE;
}

void ebb_spares_recall(struct ebb *mm)
{
	for (unsigned i = 0; mm->cpu_batch && i < mm->cpu_count; i++) {
		ebb_spin_lock(mm, &mm->cpus[i].lock);
		return_spares(mm, &mm->cpus[i]);
		ebb_spin_unlock(mm, &mm->cpus[i].lock);
	}
}
