#include "shell/sample.h"

#include "hal/aarch64/pmap.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/output.h"

/* With this share of the refaults under a ceiling, figures about more RAM would only mislead. */
#define CEILING_IS_THE_CAUSE_PERCENT 90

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

uint64_t interval_length_ns(const struct interval *interval)
{
	return interval->now.time_ns - interval->before.time_ns;
}

uint64_t interval_rate(const struct interval *interval, uint64_t events)
{
	uint64_t length_us = DIV_ROUND_UP(interval_length_ns(interval) + 1, NS_PER_US);

	return (events * (NS_PER_SECOND / NS_PER_US) + length_us / 2) / length_us;
}

uint64_t interval_stall_percent(const struct interval *interval)
{
	return MIN(percent_of(INTERVAL_GROWTH(interval, stall_ns), interval_length_ns(interval)),
	           100);
}

/* Each column is as wide as its heading. With the stall they fill 80. */
static const char *const headings[] = {
	"active", "inactive", "laundry", "cache", " free",  "wired",
	" swap",  "fault/s",  " in/s",   "out/s", "pool/s",
};

void interval_print_heading(void)
{
	for (size_t i = 0; i < ARRAY_SIZE(headings); i++)
		console_printf("%s ", headings[i]);
	console_printf("stall\n");
}

/* It is written at once, so that other output does not split it. */
void interval_print_row(const struct interval *interval)
{
	const struct ebb_stats *mm = &interval->now.mm;
	const uint64_t figures[ARRAY_SIZE(headings)] = {
		mm->active,
		mm->inactive,
		mm->laundry,
		mm->cache,
		mm->free,
		mm->wired,
		mm->swap_used,
		INTERVAL_RATE(interval, faults),
		INTERVAL_RATE(interval, page_ins),
		INTERVAL_RATE(interval, page_outs),
		INTERVAL_RATE(interval, pool_stores) + INTERVAL_RATE(interval, pool_loads),
	};
	char row[80];
	size_t length = 0;

	for (size_t i = 0; i < ARRAY_SIZE(headings); i++) {
		size_t columns = strlen(headings[i]);

		length += (size_t)snprintf(row + length, sizeof(row) - length, "%*s ", (int)columns,
		                           count_text(figures[i], columns).text);
	}
	console_printf("%s%4lu%%\n", row, interval_stall_percent(interval));
}

void interval_print_forecast(const struct interval *interval)
{
	const struct {
		const char *name;
		uint64_t quarters, avoidable;
	} sizes[] = {
		{"a quarter more RAM", 5, INTERVAL_GROWTH(interval, avoidable_25)},
		{"half as much again", 6, INTERVAL_GROWTH(interval, avoidable_50)},
		{"twice as much", 8, INTERVAL_GROWTH(interval, avoidable_100)},
	};
	uint64_t refaults = INTERVAL_GROWTH(interval, refaults);
	uint64_t capped_percent = percent_of(INTERVAL_GROWTH(interval, capped_refaults), refaults);

	if (capped_percent > 0)
		console_printf("  %3lu%% were under a ceiling, which more RAM would not raise\n",
		               capped_percent);
	if (capped_percent >= CEILING_IS_THE_CAUSE_PERCENT)
		return;
	for (size_t i = 0; i < ARRAY_SIZE(sizes); i++)
		console_printf(
			"  %3lu%% would go with %s (%s)\n",
			percent_of(sizes[i].avoidable, refaults), sizes[i].name,
			pages_text(interval->now.mm.pages_total * sizes[i].quarters / 4).text);
}
