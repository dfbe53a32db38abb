#include "posix/procfs/averages.h"

#include <ebb/inspect.h>

#include "hal/aarch64/spinlock.h"
#include "kernel/activity.h"
#include "kernel/memory.h"
#include "kernel/timer.h"
#include "lib/string.h"
#include "posix/procfs/subject.h"

/* A little over whole seconds, so as not to keep step with what programs do by the clock. */
#define LOAD_PERIOD_NS     (5004 * NS_PER_MS)
#define PRESSURE_PERIOD_NS (2004 * NS_PER_MS)

/* What an average keeps of itself at each step: AVERAGE_ONE * exp(-period / span). */
static const struct averages load_decay = {{1884, 2014, 2037}};
static const struct averages pressure_decay = {{1677, 1981, 2034}};

static struct spinlock lock;
static struct averages load;
static struct pressure pressures[PRESSURE_KINDS];

/* Rounding towards the measurement lets an average reach it. */
static void step(struct averages *averages, const struct averages *decay, uint64_t measured)
{
	for (int span = 0; span < AVERAGE_SPANS; span++) {
		uint64_t old = averages->over[span], kept = decay->over[span];
		uint64_t sum = old * kept + measured * (AVERAGE_ONE - kept);

		averages->over[span] =
			measured >= old ? DIV_ROUND_UP(sum, AVERAGE_ONE) : sum / AVERAGE_ONE;
	}
}

static void sample_load(void *timer)
{
	struct thread_census threads = subject_count_threads();

	spin_lock(&lock);
	step(&load, &load_decay, (uint64_t)(threads.running + threads.blocked) * AVERAGE_ONE);
	spin_unlock(&lock);
	timer_start(timer, clock_now_ns() + LOAD_PERIOD_NS);
}

struct averages averages_of_load(void)
{
	spin_lock(&lock);
	struct averages copy = load;
	spin_unlock(&lock);
	return copy;
}

/* Needs the lock. Computing is only sampled, and must not make a total run backwards. */
static void update_totals(void)
{
	uint64_t some_ns = ebb_stall_total_ns(memory_manager);
	uint64_t full_ns = some_ns - MIN(some_ns, activity_despite_stall_ns());

	pressures[PRESSURE_SOME].total_ns = some_ns;
	pressures[PRESSURE_FULL].total_ns = MAX(pressures[PRESSURE_FULL].total_ns, full_ns);
}

static void sample_pressure(void *timer)
{
	static uint64_t sampled_ns, sampled_totals_ns[PRESSURE_KINDS];
	uint64_t now_ns = clock_now_ns(), period_ns = now_ns - sampled_ns;

	spin_lock(&lock);
	update_totals();
	for (int kind = 0; kind < PRESSURE_KINDS; kind++) {
		uint64_t stalled_ns = pressures[kind].total_ns - sampled_totals_ns[kind];

		step(&pressures[kind].percent, &pressure_decay,
		     MIN(stalled_ns, period_ns) * 100 * AVERAGE_ONE / period_ns);
		sampled_totals_ns[kind] = pressures[kind].total_ns;
	}
	spin_unlock(&lock);
	sampled_ns = now_ns;
	timer_start(timer, now_ns + PRESSURE_PERIOD_NS);
}

void averages_of_pressure(struct pressure pressure[PRESSURE_KINDS])
{
	spin_lock(&lock);
	update_totals();
	memcpy(pressure, pressures, sizeof(pressures));
	spin_unlock(&lock);
}

void averages_start(void)
{
	static struct timer load_timer = {.expired = sample_load, .argument = &load_timer};
	static struct timer pressure_timer = {.expired = sample_pressure,
	                                      .argument = &pressure_timer};

	timer_start(&load_timer, clock_now_ns() + LOAD_PERIOD_NS);
	timer_start(&pressure_timer, clock_now_ns() + PRESSURE_PERIOD_NS);
}
