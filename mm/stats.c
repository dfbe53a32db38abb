/* Snapshots for the host, gathered from every module. */
#include "object/address_space.h"
#include "reclaim/daemon.h"
#include "reclaim/laundry.h"
#include "reclaim/policy.h"
#include "support/counters.h"
#include "swap/area.h"

/* Frames looked at for one hold of a domain's lock. */
#define HISTOGRAM_CHUNK 1024

/* The queues are frozen. */
static void snapshot_domain(const struct domain *domain, struct ebb_domain_stats *stats)
{
	struct ebb *mm = domain->mm;
	uint32_t spares = 0;

	for (unsigned cpu = 0; cpu < mm->cpu_count; cpu++)
		if (mm->cpus[cpu].domain == domain)
			spares += mm->cpus[cpu].spares.length;
	*stats = (struct ebb_domain_stats){
		.active = domain_active(domain),
		.inactive = domain_inactive(domain),
		.laundry = domain_laundry(domain),
		.cache = queue_length(domain, QUEUE_CACHE),
		.free = queue_length(domain, QUEUE_FREE) + spares,
		.wired = domain->frames - domain_pageable(domain) - spares,
		.pages_total = domain->frames,
		.free_reserve = domain->reserve,
		.available_target = pacing(mm)->targets(&domain->set).available,
		.inactive_target = pacing(mm)->targets(&domain->set).inactive,
		.scanned = relaxed_load(daemon_of(&domain->set)->scanned),
		.laundry_reason = relaxed_load(laundry_of(domain)->reason),
		.laundry_ns = relaxed_load(laundry_of(domain)->last_ns),
	};
}

#define ADD_DOMAIN(name) stats->name += stats->domain[i].name;
#define ADD_CPUS(name)   stats->name = counter_sum(mm, name);

void ebb_stats(struct ebb *mm, struct ebb_stats *stats)
{
	__builtin_memset(stats, 0, sizeof(*stats));
	ebb_queues_freeze(mm);
	for_each_domain(domain, mm)
		snapshot_domain(domain, &stats->domain[domain->number]);
	EBB_LEVEL_STATS(ADD_CPUS)
	EBB_EVENT_STATS(ADD_CPUS)
	ebb_spin_lock(mm, &mm->swap->lock);
	stats->swap_total = mm->swap->total;
	stats->swap_used = mm->swap->used;
	ebb_spin_unlock(mm, &mm->swap->lock);
	ebb_queues_thaw(mm);

	for (unsigned i = 0; i < mm->domain_count; i++) {
		EBB_QUEUE_STATS(ADD_DOMAIN)
	}
	stats->committed = relaxed_load(mm->spaces->committed);
	stats->metadata_bytes +=
		(uint64_t)mm->frames * sizeof(struct page) + payers_bytes(mm->frames);
	stats->cpus = mm->cpu_count;
	stats->domains = mm->domain_count;
	stats->stall_ns = ebb_stall_total_ns(mm);
}

static void count_uses(struct domain *domain, uint32_t first, uint32_t *pages)
{
	const struct page *page = &domain->mm->pages[domain->first_frame + first];

	ebb_spin_lock(domain->mm, &domain->lock);
	for (uint32_t left = min32(domain->frames - first, HISTOGRAM_CHUNK); left; left--, page++)
		if (page_in_service(page))
			pages[min32(relaxed_load(page->use), EBB_MAX_USE)]++;
	ebb_spin_unlock(domain->mm, &domain->lock);
}

void ebb_use_histogram(struct ebb *mm, uint32_t pages[EBB_MAX_USE + 1])
{
	__builtin_memset(pages, 0, (EBB_MAX_USE + 1) * sizeof(*pages));
	for_each_domain(domain, mm)
		for (uint32_t first = 0; first < domain->frames; first += HISTOGRAM_CHUNK)
			count_uses(domain, first, pages);
}
