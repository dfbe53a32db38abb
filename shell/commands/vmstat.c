/* vmstat: the counters, as a summary, as a running table and as JSON. */
#include <ebb/ebb.h>

#include "drivers/sdhci/sd_disk.h"
#include "kernel/console.h"
#include "kernel/memory.h"
#include "kernel/wait.h"
#include "lib/format.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/output.h"
#include "shell/pool_figures.h"
#include "shell/sample.h"

#define ROWS_PER_HEADING 22

/* A line is put together first and written at once, so that other output does not split it. */
struct json_line {
	char text[8 * KIB];
	size_t length;
};

static PRINTF_LIKE(2, 3) void json_append(struct json_line *line, const char *format, ...)
{
	size_t room = sizeof(line->text) - line->length;
	va_list arguments;

	va_start(arguments, format);
	size_t length = (size_t)vsnprintf(line->text + line->length, room, format, arguments);
	va_end(arguments);
	line->length += MIN(length, room - 1);
}

/* Keys such as domain1_free keep the object flat. */
static void json_append_domains(struct json_line *line, const struct ebb_stats *mm)
{
#define APPEND(name) json_append(line, ",\"domain%u_" #name "\":%lu", i, mm->domain[i].name);
	for (unsigned i = 0; i < mm->domains; i++) {
		EBB_QUEUE_STATS(APPEND)
	}
#undef APPEND
}

static void json_append_cards(struct json_line *line)
{
	struct sd_counters sd = sd_disk_counters();

	json_append(line,
	            ",\"sd_dma_sectors\":%lu,\"sd_bounced_sectors\":%lu,\"sd_pio_sectors\":%lu",
	            sd.dma_sectors, sd.bounced_sectors, sd.pio_sectors);
}

static void json_append_forecast(struct json_line *line, const struct ebb_stats *mm)
{
#define APPEND(name)                                                                               \
	json_append(line, ",\"" #name "_percent\":%lu", percent_of(mm->name, mm->refaults));
	APPEND(avoidable_25)
	APPEND(avoidable_50)
	APPEND(avoidable_100)
#undef APPEND
}

static void print_json(const struct sample *sample)
{
	static struct json_line line;
	const struct fs_counters *fs = &sample->fs;

	line.length = 0;
	json_append(&line, "{\"uptime_ms\":%lu", sample->time_ns / NS_PER_MS);
#define APPEND(name) json_append(&line, ",\"" #name "\":%lu", sample->mm.name);
	EBB_QUEUE_STATS(APPEND)
	EBB_LEVEL_STATS(APPEND)
	EBB_EVENT_STATS(APPEND)
#undef APPEND
	json_append_forecast(&line, &sample->mm);
	json_append(&line, ",\"af_mode\":\"%s\",\"af_faults\":%lu,\"dirty_faults\":%lu",
	            sample->af_mode, sample->af_faults, sample->dirty_faults);
	json_append(&line, ",\"vnodes\":%lu,\"vnode_hits\":%lu,\"vnode_misses\":%lu", fs->vnodes,
	            fs->vnode_hits, fs->vnode_misses);
	json_append(&line, ",\"name_hits\":%lu,\"name_misses\":%lu", fs->name_hits,
	            fs->name_misses);
	json_append_cards(&line);
	if (sample->mm.domains > 1)
		json_append_domains(&line, &sample->mm);
	json_append(&line, "}\n");

	output_start_line();
	console_write(line.text, line.length);
}

/* Takes the totals or one domain: both have these fields. */
#define PRINT_QUEUES(label, queues)                                                                \
	console_printf("%-9s %9lu %9lu %9lu %9lu %9lu %9lu %9lu\n", label, (queues).active,        \
	               (queues).inactive, (queues).laundry, (queues).cache, (queues).free,         \
	               (queues).wired, (queues).pages_total)

static void print_queues(const struct ebb_stats *mm)
{
	console_printf("%-9s %9s %9s %9s %9s %9s %9s %9s\n", "", "active", "inactive", "laundry",
	               "cache", "free", "wired", "total");
	PRINT_QUEUES("pages", *mm);

	for (unsigned i = 0; mm->domains > 1 && i < mm->domains; i++) {
		struct short_text label;

		snprintf(label.text, sizeof(label.text), "domain %u", i);
		PRINT_QUEUES(label.text, mm->domain[i]);
	}
}

static void print_levels(const struct ebb_stats *mm)
{
	console_printf("targets   %lu inactive, %lu cache plus free, %lu in reserve\n",
	               mm->inactive_target, mm->available_target, mm->free_reserve);
	console_printf("resident  %lu anonymous, %lu file; %lu of them dirty\n", mm->anonymous,
	               mm->file, mm->dirty);
	console_printf("swap      %lu of %lu slots used; %lu pages in them are packed\n",
	               mm->swap_used, mm->swap_total, mm->swap_packed);
	pool_figures_print(mm);
}

static void print_events(const struct sample *sample)
{
	const struct ebb_stats *mm = &sample->mm;
	const struct fs_counters *fs = &sample->fs;

	console_printf("faults    %lu: %lu major, %lu zero-fill, %lu copy-on-write\n", mm->faults,
	               mm->major_faults, mm->zero_fills, mm->cow_copies);
	console_printf("flags     %s: %lu access faults, %lu dirty faults\n", sample->af_mode,
	               sample->af_faults, sample->dirty_faults);
	console_printf("paging    swap %lu in, %lu out; files %lu in, %lu out; %lu reactivated\n",
	               mm->page_ins, mm->page_outs, mm->file_ins, mm->file_outs, mm->reactivations);
	console_printf("packing   %lu pages into the pool, %lu out of it\n", mm->pool_stores,
	               mm->pool_loads);
	console_printf("caches    names %lu hits, %lu misses; vnodes %lu hits, %lu misses\n",
	               fs->name_hits, fs->name_misses, fs->vnode_hits, fs->vnode_misses);
	console_printf("trouble   %lu OOM kills, %lu I/O errors, %lu checksum errors; stalled %s\n",
	               mm->oom_kills, mm->io_errors, mm->checksum_errors,
	               duration_text(mm->stall_ns).text);
}

static void print_summary(const struct sample *sample)
{
	print_queues(&sample->mm);
	print_levels(&sample->mm);
	print_events(sample);
}

/* Reports until the count is reached or Ctrl-C, which is its usual end and no failure. */
static void repeat(const struct schedule *schedule, bool as_json)
{
	struct interval interval = {0};

	for (int reports = 0;;) {
		interval_advance(&interval);
		if (!as_json && reports % ROWS_PER_HEADING == 0)
			interval_print_heading();
		if (as_json)
			print_json(&interval.now);
		else
			interval_print_row(&interval);

		if (++reports == schedule->count ||
		    sleep_until(interval.now.time_ns + schedule->interval_ns, WAIT_INTERRUPTIBLE))
			return;
	}
}

static int vmstat(const struct words *words)
{
	bool as_json = argument_is(words, 1, "-j");
	int first = as_json ? 2 : 1;
	struct schedule schedule;
	struct sample sample;

	if (!argument_schedule(words, first, &schedule))
		return STATUS_USAGE;
	if (words->count > first) {
		repeat(&schedule, as_json);
		return STATUS_OK;
	}

	sample_take(&sample);
	if (as_json)
		print_json(&sample);
	else
		print_summary(&sample);
	return STATUS_OK;
}

static void print_problem(void *context, const char *problem)
{
	console_printf("vmcheck: %s\n", problem);
}

static int vmcheck(const struct words *words)
{
	unsigned problems = ebb_check(memory_manager, print_problem, NULL);

	if (problems > 0)
		return command_fail(words, "FAILED: %u violations", problems);

	console_printf("vmcheck: ok\n");
	return STATUS_OK;
}

const struct command vmstat_commands[] = {
	{
		.name = "vmstat",
		.arguments = "[-j] [SECONDS [COUNT]]",
		.summary = "show the page queues and paging counters",
		.details =
			"With SECONDS, prints a row of queues and rates at that interval, COUNT\n"
			"times or until Ctrl-C; the first row's rates are averages since boot.\n"
			"in/s and out/s are pages of swap, and pool/s pages packed or unpacked.\n"
			"Stall is time that programs lose to waiting, unpacking and reclaim.\n"
			"With -j, each report is one line of JSON that holds every counter.",
		.example = "vmstat 0.5 3",
		.run = vmstat,
	},
	{
		.name = "vmcheck",
		.summary = "verify the invariants of queues, objects, maps and slots",
		.example = "vmcheck",
		.run = vmcheck,
		.may_wait = true,
	},
	{0},
};
