#include "support/instance.h"

/* Below this many frames a core, the cores' batches would take too much of the memory. */
#define FRAMES_FOR_CPU_BATCH (16 * CPU_BATCH)

size_t ebb_instance_bytes(uint32_t frames)
{
	return sizeof(struct ebb) + (size_t)frames * sizeof(struct page);
}

static uint64_t frames_of_domain(const struct ebb_config *config, unsigned domain)
{
	uint64_t frames = 0;

	for (unsigned i = 0; i < config->range_count; i++)
		if (config->ranges[i].domain == domain)
			frames += config->ranges[i].frames;
	return frames;
}

static bool config_is_valid(const struct ebb_config *config)
{
	unsigned domains = max32(config->domains, 1);
	uint64_t frames = 0;

	if (config->range_count > EBB_MAX_RANGES || domains > EBB_MAX_DOMAINS ||
	    config->cpus > EBB_MAX_CPUS)
		return false;
	for (unsigned i = 0; i < config->range_count; i++) {
		const struct ebb_range *range = &config->ranges[i];

		if (range->domain >= domains ||
		    (range->paddr | (uintptr_t)range->data) % EBB_PAGE_SIZE)
			return false;
		frames += range->frames;
	}
	for (unsigned domain = 0; domain < domains; domain++)
		if (frames_of_domain(config, domain) < EBB_MIN_FRAMES)
			return false;
	for (unsigned cpu = 0; cpu < config->cpus; cpu++)
		if (config->cpu_domain[cpu] >= domains)
			return false;
	return frames <= EBB_MAX_FRAMES;
}

static void add_range(struct domain *domain, const struct ebb_range *range)
{
	struct ebb *mm = domain->mm;

	mm->ranges[mm->range_count] = (struct range){
		.paddr = range->paddr,
		.data = range->data,
		.first_frame = mm->frames,
		.frames = range->frames,
	};
	for (uint32_t i = 0; i < range->frames; i++) {
		struct page *page = &mm->pages[mm->frames++];

		*page = (struct page){.domain = domain->number, .range = mm->range_count};
		ebb_queue_move_locked(mm, page, QUEUE_FREE);
	}
	mm->range_count++;
}

/* A domain's frames get consecutive numbers. */
static void init_domain(struct ebb *mm, unsigned number, const struct ebb_config *config)
{
	struct domain *domain = &mm->domains[number];

	domain->mm = mm;
	domain->number = number;
	domain->lock.rank = RANK_DOMAIN;
	for (unsigned queue = 0; queue < QUEUE_COUNT; queue++)
		domain->queues[queue] = EMPTY_QUEUE;
	domain->first_frame = mm->frames;
	for (unsigned i = 0; i < config->range_count; i++)
		if (config->ranges[i].domain == number)
			add_range(domain, &config->ranges[i]);
	domain->frames = mm->frames - domain->first_frame;
	domain->reserve = min32(8 + domain->frames / 1024, 256);
	domain->cluster = clamp32(domain->frames / 32, 4, EBB_MAX_CLUSTER);
}

static void init_cpus(struct ebb *mm, const struct ebb_config *config)
{
	mm->cpu_count = max32(config->cpus, 1);
	if (mm->cpu_count > 1 && mm->frames / mm->cpu_count >= FRAMES_FOR_CPU_BATCH)
		mm->cpu_batch = CPU_BATCH;
	for (unsigned i = 0; i < mm->cpu_count; i++) {
		mm->cpus[i].lock.rank = RANK_CPU;
		mm->cpus[i].domain = &mm->domains[config->cpus ? config->cpu_domain[i] : 0];
		mm->cpus[i].spares = EMPTY_QUEUE;
	}
}

static void init_locks_and_lists(struct ebb *mm)
{
	mm->spaces_lock.rank = RANK_SPACES;
	mm->pool.lock.rank = RANK_POOL;
	mm->heap.lock.rank = RANK_HEAP;
	mm->objects_lock.rank = RANK_LEAF;
	mm->swap.lock.rank = RANK_LEAF;
	mm->stall.lock.rank = RANK_LEAF;
	mm->log.lock.rank = RANK_LEAF;
	link_init(&mm->spaces);
	link_init(&mm->objects);
	mm->pool.frames = EMPTY_QUEUE;
	for (unsigned i = 0; i < SIZE_CLASSES; i++)
		mm->heap.with_room[i] = EMPTY_QUEUE;
}

struct ebb *ebb_create(const struct ebb_config *config, void *memory)
{
	struct ebb *mm = memory;

	if (!config_is_valid(config))
		return NULL;
	__builtin_memset(mm, 0, sizeof(*mm));
	mm->os = config->os;
	mm->pmap = config->pmap;
	mm->context = config->context;
	mm->pages = (struct page *)(mm + 1);
	for (unsigned i = 0; i < TUNE_COUNT; i++)
		mm->tunables[i] = ebb_tunable_at(i)->initial;
	init_locks_and_lists(mm);
	mm->domain_count = max32(config->domains, 1);
	for (unsigned i = 0; i < mm->domain_count; i++)
		init_domain(mm, i, config);
	init_cpus(mm, config);

	for_each_domain(domain, mm) {
		ebb_classic_policy.init(domain);
		ebb_adaptive_policy.init(domain);
	}
	for_each_domain(domain, mm)
		ebb_laundry_init(domain);
	ebb_pool_init(mm);
	return mm;
}

static void run(struct ebb *mm, unsigned domain, struct event *wake,
                uint64_t (*step)(struct ebb *mm, unsigned domain))
{
	for (;;) {
		uint32_t seen = event_read(wake);
		uint64_t delay_ns;

		if (relaxed_load(mm->stopping))
			return;
		delay_ns = step(mm, domain);
		if (delay_ns)
			ebb_event_wait(mm, wake, seen, delay_ns, false);
	}
}

void ebb_daemon_run(struct ebb *mm, unsigned domain)
{
	run(mm, domain, &mm->domains[domain].daemon.wake, ebb_daemon_step);
}

void ebb_laundry_run(struct ebb *mm, unsigned domain)
{
	run(mm, domain, &mm->domains[domain].laundry.wake, ebb_laundry_step);
}

void ebb_stop(struct ebb *mm)
{
	relaxed_store(mm->stopping, true);
	for_each_domain(domain, mm) {
		ebb_daemon_wake(domain);
		ebb_laundry_wake(domain);
	}
}

/* The page `offset` bytes into a range, or NULL. An address before it wraps to far past it. */
static struct page *page_in_range(struct ebb *mm, const struct range *range, uint64_t offset)
{
	uint64_t frame = offset >> EBB_PAGE_SHIFT;

	require(mm, range < &mm->ranges[mm->range_count]);
	return frame < range->frames ? &mm->pages[range->first_frame + frame] : NULL;
}

struct page *ebb_page_at_paddr(struct ebb *mm, ebb_paddr_t paddr)
{
	struct page *page = NULL;

	for (const struct range *range = mm->ranges; !page; range++)
		page = page_in_range(mm, range, paddr - range->paddr);
	return page;
}

struct page *ebb_page_at_data(struct ebb *mm, const void *data)
{
	struct page *page = NULL;

	for (const struct range *range = mm->ranges; !page; range++)
		page = page_in_range(mm, range, (uintptr_t)data - (uintptr_t)range->data);
	return page;
}
