#include "counters.h"

void ebb_counters_init(struct ebb *mm)
{
	mm->stall->lock.rank = RANK_LEAF;
}

uint64_t ebb_stall_begin(struct ebb *mm)
{
	uint64_t now = now_ns(mm);

	ebb_spin_lock(mm, &mm->stall->lock);
	if (mm->stall->threads++ == 0)
		mm->stall->since_ns = max64(now, mm->stall->since_ns);
	ebb_spin_unlock(mm, &mm->stall->lock);
	if (mm->os->note_stall)
		mm->os->note_stall(mm->context, true, now);
	return now;
}

bool ebb_stall_begin_if_felt(struct ebb *mm)
{
	if (!mm->os->holds_up_program || !mm->os->holds_up_program(mm->context))
		return false;
	ebb_stall_begin(mm);
	return true;
}

/* Brings the total up to date, takes `leaving` threads off, and returns the total. */
static uint64_t stall_update(struct ebb *mm, uint64_t now, unsigned leaving)
{
	struct stall *stall = mm->stall;
	uint64_t total_ns;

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
	uint64_t now = now_ns(mm);

	stall_update(mm, now, 1);
	if (mm->os->note_stall)
		mm->os->note_stall(mm->context, false, now);
}

uint64_t ebb_stall_total_ns(struct ebb *mm)
{
	return stall_update(mm, now_ns(mm), 0);
}

unsigned ebb_stalled_threads(struct ebb *mm)
{
	unsigned threads;

	ebb_spin_lock(mm, &mm->stall->lock);
	threads = mm->stall->threads;
	ebb_spin_unlock(mm, &mm->stall->lock);
	return threads;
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
	relaxed_add(own_counters(mm)->latencies[kind][bucket_of(now_ns(mm) - start_ns)], 1);
}

uint64_t ebb_latency_ns(struct ebb *mm, enum ebb_latency kind, unsigned permille)
{
	uint64_t up_to[LATENCY_BUCKETS], events = 0;
	unsigned bucket;

	for (bucket = 0; bucket < LATENCY_BUCKETS; bucket++) {
		for (unsigned cpu = 0; cpu < mm->cpu_count; cpu++)
			events += relaxed_load(mm->counters[cpu].latencies[kind][bucket]);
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
		sum += relaxed_load(*(uint64_t *)((char *)&mm->counters[cpu] + offset));

	/* A level that changes meanwhile can seem to dip below zero. */
	return (int64_t)sum < 0 ? 0 : sum;
}
