/*
 * An instance of the memory manager: the host, the shape of the machine, and a pointer to each
 * module's state. The types are opaque here, so a file sees only the state of the modules whose
 * headers it includes. mm/instance.c lays it all out.
 */
#ifndef MM_SUPPORT_INSTANCE_H
#define MM_SUPPORT_INSTANCE_H

#include "base.h"

#define CACHE_LINE 64

/* See part.h. */
enum part_id {
	PART_FILES,
	PART_POOL,
	PART_LIMITS,
	PART_ENCRYPTION,
	PART_TRIM,
	PART_COMPACTION,
	PART_WATCH,
	PART_TRACE,
	PART_COUNT,
};

struct ebb {
	const struct ebb_os_ops *os;
	const struct ebb_pmap_ops *pmap;
	void *context;
	uint32_t frames;
	unsigned range_count, domain_count, cpu_count;
	unsigned cpu_batch; /* CPU_BATCH, or 0 if the cores keep no batches */
	bool stopping;
	bool has_groups; /* or has ever had; until then, no frame has a payer */
	const struct part *parts[PART_COUNT];

	/* support/ */
	struct tunables *tunables;
	struct counters *counters; /* for each core */
	struct stall *stall;
	struct log *log;
	/* frame/ */
	struct page *pages;
	struct range *ranges;
	struct domain *domains;
	struct cpu *cpus;
	struct groups *groups;
	struct heap *heap;
	/* object/ */
	struct objects *objects;
	struct spaces *spaces;
	struct page_io *page_io;
	struct zeros *zeros;
	/* swap/, pool/ and file/ */
	struct swap *swap;
	struct pagein *pagein;
	struct pageout *pageouts; /* for each domain */
	struct encryption *encryption;
	struct trim *trim;
	struct compaction *compaction;
	struct pool *pool;
	struct volumes *volumes;
	/* reclaim/ */
	struct laundry *laundries; /* for each domain */
	struct miss_curve *miss_curve;
	struct daemon *daemons; /* from here on, for each set */
	struct pace *paces;
	struct history *histories;
	struct waiting *waiting;
	struct oom *ooms;
	struct thrash *thrashes;
	void *policy_states;
	/* limit/ */
	struct limits *limits;
	/* inspect/ */
	struct trace *trace;
};

/* The calling core. It is only a hint: the thread may move. */
static inline unsigned cpu_number(struct ebb *mm)
{
	return mm->cpu_count > 1 && mm->os->cpu ? mm->os->cpu(mm->context) % mm->cpu_count : 0;
}

static inline uint64_t now_ns(struct ebb *mm)
{
	return mm->os->now_ns(mm->context);
}

#endif
