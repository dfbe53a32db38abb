/* Creating an instance, which lays out every module's state, and running its threads. */
#include "file/volume.h"
#include "frame/heap.h"
#include "limit/state.h"
#include "object/address_space.h"
#include "object/page_io.h"
#include "object/zero_page.h"
#include "reclaim/daemon.h"
#include "reclaim/direct.h"
#include "reclaim/laundry.h"
#include "reclaim/miss_curve.h"
#include "reclaim/oom.h"
#include "reclaim/refault.h"
#include "reclaim/thrash.h"
#include "support/counters.h"
#include "support/log.h"
#include "support/part.h"
#include "support/tunable.h"
#include "swap/area.h"
#include "swap/compaction.h"
#include "swap/encryption.h"
#include "swap/pagein.h"
#include "swap/pageout.h"
#include "swap/trim.h"

struct instance {
	struct ebb mm;
	struct tunables tunables;
	struct counters counters[EBB_MAX_CPUS];
	struct stall stall;
	struct log log;
	struct range ranges[EBB_MAX_RANGES];
	struct domain domains[EBB_MAX_DOMAINS];
	struct cpu cpus[EBB_MAX_CPUS];
	struct heap heap;
	struct objects objects;
	struct spaces spaces;
	struct groups groups;
	struct page_io page_io;
	struct zeros zeros;
	struct swap swap;
	struct pagein pagein;
	struct pageout pageouts[EBB_MAX_DOMAINS];
	struct encryption encryption;
	struct trim trim;
	struct compaction compaction;
	struct volumes volumes;
	struct laundry laundries[EBB_MAX_DOMAINS];
	struct miss_curve miss_curve;
	struct daemon daemons[MAX_SETS];
	struct pace paces[MAX_SETS];
	struct history histories[MAX_SETS];
	struct waiting waiting[MAX_SETS];
	struct oom ooms[MAX_SETS];
	struct thrash thrashes[MAX_SETS];
	struct limits limits;
	/* Followed by their payers, and the policies' states. */
	_Alignas(CACHE_LINE) struct page pages[];
};

size_t ebb_instance_bytes(uint32_t frames)
{
	return sizeof(struct instance) + (size_t)frames * sizeof(struct page) +
	       payers_bytes(frames) + ebb_policy_states_bytes();
}

static void point_at_state(struct instance *all)
{
	struct ebb *mm = &all->mm;

	mm->tunables = &all->tunables;
	mm->counters = all->counters;
	mm->stall = &all->stall;
	mm->log = &all->log;
	mm->pages = all->pages;
	mm->ranges = all->ranges;
	mm->domains = all->domains;
	mm->cpus = all->cpus;
	mm->heap = &all->heap;
	mm->objects = &all->objects;
	mm->spaces = &all->spaces;
	mm->groups = &all->groups;
	mm->page_io = &all->page_io;
	mm->zeros = &all->zeros;
	mm->swap = &all->swap;
	mm->pagein = &all->pagein;
	mm->pageouts = all->pageouts;
	mm->encryption = &all->encryption;
	mm->trim = &all->trim;
	mm->compaction = &all->compaction;
	mm->volumes = &all->volumes;
	mm->miss_curve = &all->miss_curve;
	mm->daemons = all->daemons;
	mm->laundries = all->laundries;
	mm->paces = all->paces;
	mm->histories = all->histories;
	mm->waiting = all->waiting;
	mm->ooms = all->ooms;
	mm->thrashes = all->thrashes;
	mm->limits = &all->limits;
}

static void place_after_pages(struct ebb *mm)
{
	uint8_t *payers = (uint8_t *)&mm->pages[mm->frames];

	__builtin_memset(payers, 0, payers_bytes(mm->frames) + ebb_policy_states_bytes());
	mm->groups->payers = payers;
	mm->policy_states = payers + payers_bytes(mm->frames);
}

/* From the bottom up. A module whose state starts as zeros has no function for it. */
static void init_modules(struct ebb *mm, const struct ebb_config *config)
{
	ebb_tunables_init(mm);
	ebb_counters_init(mm);
	ebb_log_init(mm);
	ebb_sets_init(mm);
	ebb_domains_init(mm, config);
	place_after_pages(mm);
	ebb_heap_init(mm);
	ebb_objects_init(mm);
	ebb_spaces_init(mm);
	ebb_zeros_init(mm);
	ebb_swap_init(mm);
	for_each_domain(domain, mm)
		ebb_pageout_init(domain);
}

struct ebb *ebb_create(const struct ebb_config *config, void *memory)
{
	struct instance *all = memory;
	struct ebb *mm;

	if (ebb_create_problem(config, memory))
		return NULL;
	__builtin_memset(all, 0, sizeof(*all));
	mm = &all->mm;
	mm->os = config->os;
	mm->pmap = config->pmap;
	mm->context = config->context;
	mm->cpu_count = max32(config->cpus, 1);
	mm->domain_count = max32(config->domains, 1);
	point_at_state(all);
	init_modules(mm, config);
	return mm;
}

int ebb_tunable_set(struct ebb *mm, const char *name, const char *value)
{
	int error = ebb_tunable_store(mm, name, value);

	if (error)
		return error;
	ebb_swap_retune(mm);
	for_each_part_with(retune, part, mm)
		part->retune(mm);
	return 0;
}

static void run(struct ebb *mm, unsigned domain, struct event *wake,
                uint64_t (*step)(struct ebb *mm, unsigned domain))
{
	for (;;) {
		uint32_t seen = event_read(wake);
		uint64_t delay_ns;
		bool is_stalled;

		if (relaxed_load(mm->stopping))
			return;
		is_stalled = ebb_stall_begin_if_felt(mm);
		relaxed_add(mm->stall->reclaimers, 1);
		delay_ns = step(mm, domain);
		relaxed_sub(mm->stall->reclaimers, 1);
		if (is_stalled)
			ebb_stall_end(mm);
		if (delay_ns)
			ebb_event_wait(mm, wake, seen, delay_ns, false);
	}
}

void ebb_daemon_run(struct ebb *mm, unsigned domain)
{
	run(mm, domain, &mm->daemons[domain].wake, ebb_daemon_step);
}

void ebb_laundry_run(struct ebb *mm, unsigned domain)
{
	run(mm, domain, &mm->laundries[domain].wake, ebb_laundry_step);
}

void ebb_stop(struct ebb *mm)
{
	relaxed_store(mm->stopping, true);
	for_each_domain(domain, mm) {
		ebb_daemon_wake(domain);
		ebb_laundry_wake(domain);
	}
	for_each_part_with(stop, part, mm)
		part->stop(mm);
}
