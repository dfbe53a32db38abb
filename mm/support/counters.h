/* Counting and timing. */
#ifndef MM_SUPPORT_COUNTERS_H
#define MM_SUPPORT_COUNTERS_H

#include <ebb/inspect.h>

#include "instance.h"
#include "lock.h"

/* Four buckets for each power of two, up to 2^41 ns. */
#define LATENCY_BUCKETS 160

/* Each core has its own. A level may be negative on one core; the sum is right. */
struct counters {
	EBB_LEVEL_STATS(EBB_STATS_FIELD)
	EBB_EVENT_STATS(EBB_STATS_FIELD)
	uint32_t latencies[EBB_LATENCY_KINDS][LATENCY_BUCKETS];
} __attribute__((aligned(CACHE_LINE)));

struct stall {
	struct spinlock lock;
	unsigned threads;
	unsigned reclaimers; /* page daemons and laundries at work; needs no lock */
	uint64_t since_ns, total_ns;
};

void ebb_counters_init(struct ebb *mm);

static inline struct counters *own_counters(struct ebb *mm)
{
	return &mm->counters[cpu_number(mm)];
}

/* Changes one of the counters of <ebb/stats.h>. */
#define count(mm, name, amount)   ((void)relaxed_add(own_counters(mm)->name, (uint64_t)(amount)))
#define uncount(mm, name, amount) ((void)relaxed_sub(own_counters(mm)->name, (uint64_t)(amount)))

/*
 * Stall, as in Linux's PSI: time in which some program would be running if its pages were resident
 * and frames were free. These two bracket a wait for either, or the unpacking of a page. The first
 * returns the time.
 */
uint64_t ebb_stall_begin(struct ebb *mm);
void ebb_stall_end(struct ebb *mm);

/* Reclaim is a stall only while it holds up a program. Returns whether one has begun. */
bool ebb_stall_begin_if_felt(struct ebb *mm);

/* Notes an event that began at `start_ns` and ends now. */
void ebb_latency_note(struct ebb *mm, enum ebb_latency kind, uint64_t start_ns);

/* The sum over the cores of the counter at `offset` in struct counters. */
uint64_t ebb_counter_sum(struct ebb *mm, size_t offset);

#define counter_sum(mm, name) ebb_counter_sum(mm, offsetof(struct counters, name))

#endif
