#include "shell/sample.h"

#include "hal/aarch64/pmap.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "shell/output.h"

void sample_take(struct sample *sample)
{
	struct pmap_counters pmap;

	sample->time_ns = clock_now_ns();
	ebb_stats(memory_manager, &sample->mm);
	fs_get_counters(&sample->fs);
	pmap_get_counters(&pmap);
	sample->af_mode = pmap.hardware_flags ? "hw" : "sw";
	sample->af_faults = pmap.af_faults;
	sample->dirty_faults = pmap.dirty_faults;
}

void interval_advance(struct interval *interval)
{
	interval->before = interval->now;
	sample_take(&interval->now);
}

static uint64_t length_ns(const struct interval *interval)
{
	return interval->now.time_ns - interval->before.time_ns;
}

uint64_t interval_rate(const struct interval *interval, uint64_t events)
{
	uint64_t length_us = DIV_ROUND_UP(length_ns(interval) + 1, NS_PER_US);

	return (events * (NS_PER_SECOND / NS_PER_US) + length_us / 2) / length_us;
}

uint64_t interval_stall_percent(const struct interval *interval)
{
	return MIN(percent_of(INTERVAL_GROWTH(interval, stall_ns), length_ns(interval)), 100);
}

void interval_print_heading(void)
{
	console_printf("%6s %8s %7s %6s %7s %5s %6s %7s %6s %6s %5s\n", "active", "inactive",
	               "laundry", "cache", "free", "wired", "swap", "fault/s", "in/s", "out/s",
	               "stall");
}

void interval_print_row(const struct interval *interval)
{
	const struct ebb_stats *mm = &interval->now.mm;

	console_printf("%6lu %8lu %7lu %6lu %7lu %5lu %6lu %7lu %6lu %6lu %4lu%%\n", mm->active,
	               mm->inactive, mm->laundry, mm->cache, mm->free, mm->wired, mm->swap_used,
	               INTERVAL_RATE(interval, faults), INTERVAL_RATE(interval, page_ins),
	               INTERVAL_RATE(interval, page_outs), interval_stall_percent(interval));
}
