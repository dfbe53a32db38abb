#include "domain.h"

/* Below this many frames a core, the cores' batches would take too much of the memory. */
#define FRAMES_FOR_CPU_BATCH (16 * CPU_BATCH)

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
	domain->first_frame = mm->frames;
	for (unsigned i = 0; i < config->range_count; i++)
		if (config->ranges[i].domain == number)
			add_range(domain, &config->ranges[i]);
	domain->frames = mm->frames - domain->first_frame;
	domain->reserve = min32(8 + domain->frames / 1024, 256);
	domain->set.frames = domain->frames;
	domain->cluster = set_cluster(&domain->set);
}

static void init_cpus(struct ebb *mm, const struct ebb_config *config)
{
	if (mm->cpu_count > 1 && mm->frames / mm->cpu_count >= FRAMES_FOR_CPU_BATCH)
		mm->cpu_batch = CPU_BATCH;
	for (unsigned i = 0; i < mm->cpu_count; i++) {
		mm->cpus[i].lock.rank = RANK_CPU;
		mm->cpus[i].domain = &mm->domains[config->cpus ? config->cpu_domain[i] : 0];
		mm->cpus[i].spares = EMPTY_QUEUE;
	}
}

void ebb_domains_init(struct ebb *mm, const struct ebb_config *config)
{
	for (unsigned i = 0; i < mm->domain_count; i++)
		init_domain(mm, i, config);
	init_cpus(mm, config);
}
