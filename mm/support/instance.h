/* An instance of the memory manager. All state hangs off it. */
#ifndef MM_SUPPORT_INSTANCE_H
#define MM_SUPPORT_INSTANCE_H

#include "../frame/alloc.h"
#include "../frame/queue.h"
#include "../pool/pool.h"
#include "../reclaim/daemon.h"
#include "../reclaim/laundry.h"
#include "../reclaim/oom.h"
#include "../reclaim/policy.h"
#include "../swap/area.h"
#include "../swap/pagein.h"
#include "counters.h"
#include "list.h"
#include "log.h"
#include "tunable.h"

#define CACHE_LINE   64
#define CPU_BATCH    32
#define SIZE_CLASSES 13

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

	struct daemon daemon;
	struct laundry laundry;
	struct classic_domain classic;
	struct adaptive_domain adaptive;
};

struct cpu {
	_Alignas(CACHE_LINE) struct spinlock lock;
	struct domain *domain;
	struct queue spares;
	struct page *arrivals[CPU_BATCH];
	unsigned arrival_count;
	struct counters counters;
};

struct range {
	ebb_paddr_t paddr;
	char *data;
	frame_number_t first_frame;
	uint32_t frames;
};

struct ebb {
	/* Fixed. */
	const struct ebb_os_ops *os;
	const struct ebb_pmap_ops *pmap;
	void *context;
	struct page *pages;
	uint32_t frames;
	unsigned range_count, domain_count, cpu_count;
	unsigned cpu_batch; /* CPU_BATCH, or 0 if the cores keep no batches */
	struct range ranges[EBB_MAX_RANGES];

	uint32_t tunables[TUNE_COUNT];
	bool stopping;

	struct domain domains[EBB_MAX_DOMAINS];
	struct cpu cpus[EBB_MAX_CPUS];

	struct {
		struct spinlock lock;
		struct queue with_room[SIZE_CLASSES];
	} heap;

	struct mutex spaces_lock;
	struct link spaces;
	struct spinlock objects_lock;
	struct link objects;

	size_t committed, locked, dirty_in_files; /* pages */
	size_t file_table_bytes;
	uint32_t evictions;
	struct event io_progress; /* a request has completed, or a page is no longer in flight */

	struct shortage shortage;
	struct swap swap;
	struct pagein pagein;
	struct pool pool;
	struct oom oom;
	struct hindsight hindsight;
	struct stall stall;
	struct log log;
};

#define for_each_domain(each, instance)                                                            \
	for (struct domain * (each) = (instance)->domains;                                         \
	     (each) < &(instance)->domains[(instance)->domain_count]; (each)++)

static inline struct cpu *this_cpu(struct ebb *mm)
{
	return &mm->cpus[mm->cpu_count > 1 && mm->os->cpu ? mm->os->cpu(mm->context) % mm->cpu_count
	                                                  : 0];
}

/* Changes one of the counters of <ebb/stats.h>. */
#define count(mm, name, amount) ((void)relaxed_add(this_cpu(mm)->counters.name, (uint64_t)(amount)))
#define uncount(mm, name, amount)                                                                  \
	((void)relaxed_sub(this_cpu(mm)->counters.name, (uint64_t)(amount)))

static inline uint64_t now_ns(struct ebb *mm)
{
	return mm->os->now_ns(mm->context);
}

/* Time as the policies know it: it passes only under pressure, by one for each eviction. */
static inline uint32_t eviction_clock(struct ebb *mm)
{
	return relaxed_load(mm->evictions);
}

static inline uint32_t tunable(struct ebb *mm, enum tunable_id id)
{
	return relaxed_load(mm->tunables[id]);
}

static inline const struct policy *policy(struct ebb *mm)
{
	return tunable(mm, TUNE_POLICY) == POLICY_CLASSIC ? &ebb_classic_policy
	                                                  : &ebb_adaptive_policy;
}

static inline bool has_waiters(struct ebb *mm)
{
	return relaxed_load(mm->shortage.waiters) > 0;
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

static inline uint32_t domain_inactive(const struct domain *domain)
{
	return queue_length(domain, QUEUE_INACTIVE) + queue_length(domain, QUEUE_PASSED);
}

/* Pages that wait to be written. */
static inline uint32_t domain_unwashed(const struct domain *domain)
{
	return queue_length(domain, QUEUE_LAUNDRY) + queue_length(domain, QUEUE_FILE_LAUNDRY) +
	       queue_length(domain, QUEUE_REFUSED);
}

static inline uint32_t domain_laundry(const struct domain *domain)
{
	return domain_unwashed(domain) + queue_length(domain, QUEUE_WRITING);
}

static inline uint32_t domain_in_service(const struct domain *domain)
{
	return queue_length(domain, QUEUE_ACTIVE) + domain_inactive(domain);
}

static inline uint32_t domain_pageable(const struct domain *domain)
{
	return domain_available(domain) + domain_in_service(domain) + domain_laundry(domain);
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
struct page *ebb_page_at_paddr(struct ebb *mm, ebb_paddr_t paddr);
struct page *ebb_page_at_data(struct ebb *mm, const void *data);

void ebb_page_zero(struct ebb *mm, struct page *page);
void ebb_page_copy(struct ebb *mm, struct page *to, const struct page *from);
bool ebb_page_is_zero(struct ebb *mm, const struct page *page);
/* Never 0; or always, with vm.checksum=0. */
uint32_t ebb_page_checksum(struct ebb *mm, const struct page *page);
bool ebb_page_verify(struct ebb *mm, const struct page *page, uint32_t checksum);

#endif
