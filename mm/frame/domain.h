/* The machine's RAM: its ranges of addresses, its domains, and what each core keeps at hand. */
#ifndef MM_FRAME_DOMAIN_H
#define MM_FRAME_DOMAIN_H

#include "../support/instance.h"
#include "../support/lock.h"
#include "queue.h"

#define CPU_BATCH 32

/* RAM that is equally near to some cores, with its own queues and threads. */
struct domain {
	_Alignas(CACHE_LINE) struct spinlock lock;
	struct queue queues[QUEUE_COUNT];

	_Alignas(CACHE_LINE) struct ebb *mm;
	unsigned number;
	frame_number_t first_frame;
	uint32_t frames;
	uint32_t reserve; /* free frames that ordinary claims leave alone */
	uint32_t cluster; /* the most pages that it makes sense to move at once */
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
	return relaxed_load(domain->queues[queue].length);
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

/* Sheltered pages are left out, here and in the sums below: reclaim cannot have them. */
static inline uint32_t domain_active(const struct domain *domain)
{
	return queues_length(domain, QUEUE_ACTIVE, QUEUE_INACTIVE - 1);
}

static inline uint32_t domain_inactive(const struct domain *domain)
{
	return queues_length(domain, QUEUE_INACTIVE, QUEUE_PASSED);
}

/* Pages that wait for the laundry to write them. */
static inline uint32_t domain_unwashed(const struct domain *domain)
{
	return queue_length(domain, QUEUE_LAUNDRY) + queue_length(domain, QUEUE_STRANDED);
}

static inline uint32_t domain_laundry(const struct domain *domain)
{
	return domain_unwashed(domain) + queue_length(domain, QUEUE_WRITE_BACK) +
	       queue_length(domain, QUEUE_WRITING);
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

/* With fewer frames available than this, programs can no longer make useful progress. */
static inline uint32_t domain_oom_threshold(const struct domain *domain)
{
	return domain->reserve + max32(domain->frames / 512, 4);
}

/* The frames that must stay clear of pages that cannot be evicted, or a kill may follow. */
static inline uint32_t domain_oom_headroom(const struct domain *domain)
{
	return 2 * (domain_oom_threshold(domain) + LEAST_WORKING_SET);
}

static inline struct domain *page_domain(struct ebb *mm, const struct page *page)
{
	return &mm->domains[page->domain];
}

static inline frame_number_t page_number(const struct ebb *mm, const struct page *page)
{
	return (frame_number_t)(page - mm->pages);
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
