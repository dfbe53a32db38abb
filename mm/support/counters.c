#include "instance.h"

/* Frames looked at for one hold of a domain's lock. */
#define HISTOGRAM_CHUNK 1024

uint64_t ebb_stall_begin(struct ebb *mm)
{
	uint64_t now = now_ns(mm);

	ebb_spin_lock(mm, &mm->stall.lock);
	if (mm->stall.threads++ == 0)
		mm->stall.since_ns = max64(now, mm->stall.since_ns);
	ebb_spin_unlock(mm, &mm->stall.lock);
	return now;
}

/* Brings the total up to date, takes `leaving` threads off, and returns the total. */
static uint64_t stall_update(struct ebb *mm, unsigned leaving)
{
	struct stall *stall = &mm->stall;
	uint64_t now = now_ns(mm), total_ns;

	ebb_spin_lock(mm, &stall->lock);
	if (stall->threads && now > stall->since_ns) {
		stall->total_ns += now - stall->since_ns;
		stall->since_ns = now;
	}
	stall->threads -= leaving;
	total_ns = stall->total_ns;
	ebb_spin_unlock(mm, &stall->lock);
	return total_ns;
}

void ebb_stall_end(struct ebb *mm)
{
	stall_update(mm, 1);
}

/* A floating-point number with two bits of mantissa. */
static unsigned bucket_of(uint64_t ns)
{
	unsigned exponent = 61 - (unsigned)__builtin_clzll(ns | 4);

	return min32(4 * exponent + (uint32_t)(ns >> exponent), LATENCY_BUCKETS - 1);
}

static uint64_t bucket_end(unsigned bucket)
{
	return bucket < 4 ? bucket + 1 : (uint64_t)(5 + bucket % 4) << (bucket / 4 - 1);
}

void ebb_latency_note(struct ebb *mm, enum ebb_latency kind, uint64_t start_ns)
{
	relaxed_add(this_cpu(mm)->counters.latencies[kind][bucket_of(now_ns(mm) - start_ns)], 1);
}

uint64_t ebb_latency_ns(struct ebb *mm, enum ebb_latency kind, unsigned permille)
{
	uint64_t up_to[LATENCY_BUCKETS], events = 0;
	unsigned bucket;

	for (bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
		for (unsigned cpu = 0; cpu < mm->cpu_count; cpu++)
			events += relaxed_load(mm->cpus[cpu].counters.latencies[kind][bucket]);
		up_to[bucket] = events;
	}
	for (bucket = 0; bucket < LATENCY_BUCKETS; bucket++)
		if (up_to[bucket] && up_to[bucket] * 1000 >= events * min32(permille, 1000))
			return bucket_end(bucket);
	return 0;
}

uint64_t ebb_counter_sum(struct ebb *mm, size_t offset)
{
	uint64_t sum = 0;

	for (unsigned cpu = 0; cpu < mm->cpu_count; cpu++)
		sum += relaxed_load(*(uint64_t *)((char *)&mm->cpus[cpu].counters + offset));

	/* A level that changes meanwhile can seem to dip below zero. */
	return (int64_t)sum < 0 ? 0 : sum;
}

/* The queues are frozen. */
static void snapshot_domain(const struct domain *domain, struct ebb_domain_stats *stats)
{
	struct ebb *mm = domain->mm;
	uint32_t spares = 0;

	for (unsigned cpu = 0; cpu < mm->cpu_count; cpu++)
		if (mm->cpus[cpu].domain == domain)
			spares += mm->cpus[cpu].spares.length;
	*stats = (struct ebb_domain_stats){
		.active = queue_length(domain, QUEUE_ACTIVE),
		.inactive = domain_inactive(domain),
		.laundry = domain_laundry(domain),
		.cache = queue_length(domain, QUEUE_CACHE),
		.free = queue_length(domain, QUEUE_FREE) + spares,
		.wired = domain->frames - domain_pageable(domain) - spares,
		.pages_total = domain->frames,
		.free_reserve = domain->reserve,
		.available_target = policy(mm)->targets(domain).available,
		.inactive_target = policy(mm)->targets(domain).inactive,
		.scanned = relaxed_load(domain->daemon.scanned),
		.laundry_reason = relaxed_load(domain->laundry.reason),
		.laundry_ns = relaxed_load(domain->laundry.last_ns),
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
	ebb_spin_lock(mm, &mm->swap.lock);
	stats->swap_total = mm->swap.total;
	stats->swap_used = mm->swap.used;
	ebb_spin_unlock(mm, &mm->swap.lock);
	ebb_queues_thaw(mm);

	for (unsigned i = 0; i < mm->domain_count; i++) {
		EBB_QUEUE_STATS(ADD_DOMAIN)
	}
	stats->pool_frames = relaxed_load(mm->pool.frames.length);
	stats->committed = relaxed_load(mm->committed);
	stats->metadata_bytes += (uint64_t)mm->frames * sizeof(struct page);
	stats->cpus = mm->cpu_count;
	stats->domains = mm->domain_count;
	stats->stall_ns = stall_update(mm, 0);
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
