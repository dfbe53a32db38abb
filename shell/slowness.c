#include "shell/slowness.h"

#include "kernel/console.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "posix/proc/memory_limits.h"
#include "posix/proc/process.h"
#include "shell/output.h"

#define WATCH_NS (500 * NS_PER_MS)

/* Shares of the time in stall. */
#define NOTICEABLE_PERCENT 10
#define THRASHING_PERCENT  50

/* The pages that each process had brought in when the watch began. */
static struct {
	int pid;
	uint64_t pages_in;
} earlier[MAX_THREADS];
static size_t earlier_count;

bool slowness_watch(struct interval *watched)
{
	struct process_info process = {0};

	interval_advance(watched);
	for (earlier_count = 0;
	     earlier_count < ARRAY_SIZE(earlier) && process_next(process.pid, &process);
	     earlier_count++) {
		earlier[earlier_count].pid = process.pid;
		earlier[earlier_count].pages_in = process.pages_in;
	}
	if (sleep_until(watched->now.time_ns + WATCH_NS, WAIT_INTERRUPTIBLE))
		return false;
	interval_advance(watched);
	return true;
}

static uint64_t pages_in_since(const struct process_info *process)
{
	for (size_t i = 0; i < earlier_count; i++)
		if (earlier[i].pid == process->pid)
			return process->pages_in - MIN(earlier[i].pages_in, process->pages_in);
	return process->pages_in;
}

static void describe_size(const struct process_info *process)
{
	struct ebb_limit_info limits;

	console_printf("    It has %s in RAM, and %s in the pool or in swap.\n",
	               pages_text(process->resident_pages).text,
	               pages_text(process->swapped_pages).text);
	memory_limits_get(process->pid, &limits);
	if (limits.in_force.max)
		console_printf("    It is under a ceiling of %s, which more RAM would not raise.\n",
		               pages_text(limits.in_force.max).text);
}

/* Whoever brings most pages in may only be the victim of another, who holds the frames. */
static void name_causes(uint64_t all_pages_in)
{
	struct process_info busiest = {0}, largest = {0};
	uint64_t most = 0;

	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		uint64_t pages_in = pages_in_since(&process);

		output_make_printable(process.name);
		if (pages_in > most) {
			most = pages_in;
			busiest = process;
		}
		if (process.resident_pages > largest.resident_pages)
			largest = process;
	}
	if (most > 0) {
		console_printf("  %s (pid %d) causes %lu%% of the traffic.\n", busiest.name,
		               busiest.pid, MIN(percent_of(most, all_pages_in), 100));
		describe_size(&busiest);
	}
	if (largest.pid && largest.pid != busiest.pid)
		console_printf("  %s (pid %d) holds the most RAM, %s.\n", largest.name, largest.pid,
		               pages_text(largest.resident_pages).text);
}

void slowness_explain(const struct interval *watched)
{
	uint64_t stall = interval_stall_percent(watched);
	uint64_t refaults = INTERVAL_GROWTH(watched, refaults);
	uint64_t unpacked = INTERVAL_GROWTH(watched, pool_loads);
	uint64_t read = INTERVAL_GROWTH(watched, pool_misses) + INTERVAL_GROWTH(watched, file_ins);
	uint64_t created =
		INTERVAL_GROWTH(watched, zero_fills) + INTERVAL_GROWTH(watched, cow_copies);

	if (stall < NOTICEABLE_PERCENT) {
		console_printf("Memory is not slowing programs down: they are stalled %lu%% of the "
		               "time.\n",
		               stall);
		return;
	}

	/* Thrashing is when frames go mostly to pages that have had one before. */
	if (refaults * 2 > unpacked + read + created)
		console_printf(
			"%s: programs are stalled %lu%% of the time,\n"
			"  bringing back pages that were evicted to make room for each other.\n",
			stall >= THRASHING_PERCENT ? "The machine is thrashing" : "Memory is short",
			stall);
	else
		console_printf(
			"Programs are stalled %lu%% of the time, but few evicted pages come back.\n"
			"  They wait for a disk, or for room for new pages.\n",
			stall);
	console_printf("  Each second, %lu pages are unpacked from the pool and %lu are read.\n",
	               interval_rate(watched, unpacked), interval_rate(watched, read));
	name_causes(unpacked + read);
}
