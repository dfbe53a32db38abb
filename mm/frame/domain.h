/* The machine's RAM: its ranges of addresses, its domains, and what each core keeps at hand. */
#ifndef MM_FRAME_DOMAIN_H
#define MM_FRAME_DOMAIN_H

#include "../support/instance.h"
#include "../support/lock.h"
#include "set.h"

#define CPU_BATCH 32

/* RAM that is equally near to some cores, with its own queues and threads. */
struct domain {
	_Alignas(CACHE_LINE) struct spinlock lock;
	uint32_t of_groups[QUEUE_COUNT]; /* its pages that are linked in groups' queues */
	struct set set;                  /* of the pages that no group pays for */

	_Alignas(CACHE_LINE) struct ebb *mm;
	unsigned number;
	frame_number_t first_frame;
	uint32_t frames;
	uint32_t reserve; /* free frames that normal allocations leave alone */
	uint32_t cluster; /* that of its set */
};

struct cpu {
	_Alignas(CACHE_LINE) struct spinlock lock;
	struct domain *domain;
	struct queue spares;
	struct page *arrivals[CPU_BATCH];
	unsigned arrival_count;
};

struct range {
	ebb_paddr_t paddr;
	char *data;
	frame_number_t first_frame;
	uint32_t frames;
};

/* Fills in the ranges, domains and cores, and makes every frame free. */
void ebb_domains_init(struct ebb *mm, const struct ebb_config *config);

#define for_each_domain(each, instance)                                                            \
	for (struct domain * (each) = (instance)->domains;                                         \
	     (each) < &(instance)->domains[(instance)->domain_count]; (each)++)

static inline struct cpu *this_cpu(struct ebb *mm)
{
	return &mm->cpus[cpu_number(mm)];
}

/* The `step`th domain to try, from `first` on. */
static inline struct domain *domain_after(struct ebb *mm, const struct domain *first, unsigned step)
{
	return &mm->domains[(first->number + step) % mm->domain_count];
}

static inline uint32_t queue_length(const struct domain *domain, enum queue_id queue)
{
	return relaxed_load(domain->set.queues[queue].length) +
	       (queue_is_linked_in_set(queue) ? relaxed_load(domain->of_groups[queue]) : 0);
}

/* Frames that can be had without waiting. */
static inline uint32_t domain_available(const struct domain *domain)
{
	return queue_length(domain, QUEUE_FREE) + queue_length(domain, QUEUE_CACHE);
}

static inline uint32_t queues_length(const struct domain *domain, enum queue_id first,
                                     enum queue_id last)
{
	uint32_t length = 0;

	for (enum queue_id queue = first; queue <= last; queue++)
		length += queue_length(domain, queue);
	return length;
}

static inline uint32_t domain_active(const struct domain *domain)
{
	return queues_length(domain, QUEUE_ACTIVE, QUEUE_INACTIVE - 1);
}

static inline uint32_t domain_inactive(const struct domain *domain)
{
	return queues_length(domain, QUEUE_INACTIVE, QUEUE_LAUNDRY - 1);
}

static inline uint32_t domain_laundry(const struct domain *domain)
{
	return queues_length(domain, QUEUE_LAUNDRY, QUEUE_WRITING);
}

static inline uint32_t domain_in_service(const struct domain *domain)
{
	return domain_active(domain) + domain_inactive(domain);
}

static inline uint32_t domain_pageable(const struct domain *domain)
{
	return domain_available(domain) + domain_in_service(domain) + domain_laundry(domain);
}

/* With fewer frames for programs, an instruction may never have all its pages at once. */
#define LEAST_WORKING_SET 8

/* Free frames that normal allocations leave alone. A group needs none. */
static inline uint32_t set_reserve(const struct set *set)
{
	return set->number ? 0 : set->domain->reserve;
}

/* With fewer frames available than this, programs can no longer make useful progress. */
static inline uint32_t set_oom_threshold(const struct set *set)
{
	return set_reserve(set) + max32(relaxed_load(set->frames) / 512, 4);
}

/* The frames that must stay clear of pages that cannot be evicted, or a kill may follow. */
static inline uint32_t set_oom_headroom(const struct set *set)
{
	return 2 * (set_oom_threshold(set) + LEAST_WORKING_SET);
}

static inline uint32_t domain_oom_headroom(const struct domain *domain)
{
	return set_oom_headroom(&domain->set);
}

static inline struct spinlock *set_lock(const struct set *set)
{
	return set->number ? &set->mm->groups->lock : &set->domain->lock;
}

/* The first domain's set also stands for the whole machine. */
static inline struct set *machine_set(const struct ebb *mm)
{
	return &mm->domains->set;
}

/*
 * A page may leave one domain and come back in another, and a thread can use a frame of any. So the
 * domains have one clock, one history and one line of waiters: those of their home, the machine.
 */
static inline struct set *set_home(const struct set *set)
{
	return set->number ? (struct set *)set : machine_set(set->mm);
}

static inline uint32_t set_home_frames(const struct set *set)
{
	return set->number ? relaxed_load(set->frames) : set->mm->frames;
}

/*
 * Time as reclaim knows it: a tick for each eviction, and for each frame as the set first fills. So
 * the time between two uses of a page is about the number of frames that it takes to keep it.
 */
static inline uint32_t set_clock(const struct set *set)
{
	return relaxed_load(set_home(set)->clock);
}

static inline void set_clock_advance(struct set *set, uint32_t ticks)
{
	relaxed_add(set_home(set)->clock, ticks);
}

/* An age beyond any that a policy tells apart. */
#define LONG_AGO (1u << 26)

static inline struct domain *page_domain(struct ebb *mm, const struct page *page)
{
	return &mm->domains[page->domain];
}

static inline frame_number_t page_number(const struct ebb *mm, const struct page *page)
{
	return (frame_number_t)(page - mm->pages);
}

static inline uint8_t page_payer(const struct ebb *mm, const struct page *page)
{
	return frame_payer(mm, page_number(mm, page));
}

static inline struct set *set_of(struct ebb *mm, const struct page *page)
{
	uint8_t payer = page_payer(mm, page);

	return payer ? group_numbered(mm, payer) : &page_domain(mm, page)->set;
}

/* Notes that the page has just been seen in use. */
static inline void page_stamp(struct ebb *mm, struct page *page)
{
	uint8_t payer = page_payer(mm, page);

	relaxed_store(page->stamp,
	              relaxed_load((payer ? group_numbered(mm, payer) : machine_set(mm))->clock));
}

static inline struct ebb_frame page_frame(const struct ebb *mm, const struct page *page)
{
	const struct range *range = &mm->ranges[page->range];
	size_t offset = (size_t)(page_number(mm, page) - range->first_frame) << EBB_PAGE_SHIFT;

	return (struct ebb_frame){.paddr = range->paddr + offset, .data = range->data + offset};
}

static inline void *page_data(const struct ebb *mm, const struct page *page)
{
	return page_frame(mm, page).data;
}

static inline ebb_paddr_t page_paddr(const struct ebb *mm, const struct page *page)
{
	return page_frame(mm, page).paddr;
}

/* The descriptor of the frame that an address lies in. It must be a managed one. */
static inline struct page *page_at(struct ebb *mm, uint64_t address, bool is_physical)
{
	for (const struct range *range = mm->ranges;; range++) {
		/* An address before the range wraps to far past it. */
		uint64_t offset = address - (is_physical ? range->paddr : (uintptr_t)range->data);

		if (offset >> EBB_PAGE_SHIFT < range->frames)
			return &mm->pages[range->first_frame + (offset >> EBB_PAGE_SHIFT)];
		require(mm, range + 1 < &mm->ranges[mm->range_count]);
	}
}

static inline struct page *ebb_page_at_paddr(struct ebb *mm, ebb_paddr_t paddr)
{
	return page_at(mm, paddr, true);
}

static inline struct page *ebb_page_at_data(struct ebb *mm, const void *data)
{
	return page_at(mm, (uintptr_t)data, false);
}

#endif
