/*
 * top: the queues, the flows between them and the processes, on a terminal of 80 by 24.
 *
 * Every frame repaints the whole screen, which mends whatever a program has printed over it. That
 * is under 2 KB, or a sixth of a second at 115200 baud.
 */
#include "kernel/console.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/pool_figures.h"
#include "shell/process_table.h"
#include "shell/sample.h"
#include "shell/settings.h"

#define SCREEN_COLUMNS 80
#define SHARE_COLUMNS  28
#define GAUGE_COLUMNS  15
#define PROCESS_ROWS   5

#define CURSOR_HOME     "\033[H"
#define ERASE_TO_RIGHT  "\033[K"
#define ERASE_TO_BOTTOM "\033[J"

/* The first frame measures its rates over this long, not since boot. */
#define FIRST_INTERVAL_NS (100 * NS_PER_MS)

/* Draws the next row. It stays out of the last column, where terminals differ on wrapping. */
static PRINTF_LIKE(1, 2) void draw(const char *format, ...)
{
	char row[SCREEN_COLUMNS];
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(row, sizeof(row), format, arguments);
	va_end(arguments);
	console_printf("%s" ERASE_TO_RIGHT "\n", row);
}

static void draw_title(const struct interval *interval)
{
	const struct sample *now = &interval->now;

	draw("Ebb  up %lu s  %s  cpus %lu  %s  af %s  stall %lu%%  (q quits)",
	     now->time_ns / NS_PER_SECOND, pages_text(now->mm.pages_total).text, now->mm.cpus,
	     setting_value((unsigned)setting_find("vm.policy")).text, now->af_mode,
	     interval_stall_percent(interval));
}

/* A row with a bar. `remark` follows the figures. */
static void draw_share(const char *name, uint64_t pages, uint64_t whole, const char *remark)
{
	draw("%-8s [%s] %3lu%% %8lu  %s", name, bar_of(pages, whole, SHARE_COLUMNS).text,
	     percent_of(pages, whole), pages, remark);
}

/* Targets are a sliver of memory, so they get a gauge of their own, with the target in the middle.
 */
static void draw_queue(const char *name, uint64_t pages, uint64_t target, uint64_t total)
{
	struct bar gauge = bar_of(pages, 2 * target, GAUGE_COLUMNS);
	char remark[SCREEN_COLUMNS] = "";

	gauge.text[GAUGE_COLUMNS / 2] = '|';
	if (target > 0)
		snprintf(remark, sizeof(remark), "[%s] %lu", gauge.text, target);
	draw_share(name, pages, total, remark);
}

static void draw_queues(const struct ebb_stats *mm)
{
	/* The page daemon has one target for cache and free together. */
	uint64_t cache_target = mm->available_target - MIN(mm->free, mm->available_target);

	draw("%-8s  %-*s %14s   %s", "QUEUE", SHARE_COLUMNS, "SHARE OF MEMORY", "PAGES",
	     "AGAINST TARGET");
	draw_queue("active", mm->active, 0, mm->pages_total);
	draw_queue("inactive", mm->inactive, mm->inactive_target, mm->pages_total);
	draw_queue("laundry", mm->laundry, 0, mm->pages_total);
	draw_queue("cache", mm->cache, cache_target, mm->pages_total);
	draw_queue("free", mm->free, mm->free_reserve, mm->pages_total);
	draw_queue("wired", mm->wired, 0, mm->pages_total);
}

static void draw_stores(const struct ebb_stats *mm)
{
	struct pool_figures pool = pool_figures_of(mm);
	char remark[SCREEN_COLUMNS];

	snprintf(remark, sizeof(remark), "%s %lu%% hit saves %luM", pool.ratio.text,
	         pool.hit_percent, pool.frames_saved * PAGE_SIZE / MIB);
	draw_share("pool", mm->pool_frames, mm->pages_total, remark);
	snprintf(remark, sizeof(remark), "of %s", pages_text(mm->swap_total).text);
	draw_share("swap", mm->swap_used, mm->swap_total, remark);
}

/* A line of dashes with the rate in its middle. */
static struct bar flow(uint64_t rate, size_t columns)
{
	struct short_text digits;
	struct bar line = {0};
	size_t length = (size_t)snprintf(digits.text, sizeof(digits.text), "%lu", rate);

	length = MIN(length, columns);
	memset(line.text, '-', columns);
	memcpy(line.text + (columns - length) / 2, digits.text, length);
	return line;
}

static void draw_flows(const struct interval *interval)
{
#define RATE(counter)          INTERVAL_RATE(interval, counter)
#define FLOW(counter, columns) flow(RATE(counter), columns).text
	draw("PAGES A SECOND         .--clean%s-------.", FLOW(to_cache, 20));
	draw("active %s> inactive %s> laundry %s> cache %s> free", FLOW(deactivations, 9),
	     FLOW(to_laundry, 9), FLOW(laundered, 9), FLOW(reclaimed, 9));
	draw("  ^--------------------'--reactivated%s'", FLOW(reactivations, 21));
	draw("swap in %lu out %lu   files in %lu out %lu   pool stored %lu loaded %lu",
	     RATE(page_ins), RATE(page_outs), RATE(file_ins), RATE(file_outs), RATE(pool_stores),
	     RATE(pool_loads));
	draw("faults %lu, major %lu, zero-fill %lu, copy-on-write %lu", RATE(faults),
	     RATE(major_faults), RATE(zero_fills), RATE(cow_copies));
#undef FLOW
#undef RATE
}

static uint64_t size_of(const struct process_info *process)
{
	return process->resident_pages + process->swapped_pages;
}

/* Finds the largest processes, largest first, and returns how many it found. */
static unsigned find_largest(struct process_info largest[PROCESS_ROWS + 1])
{
	unsigned count = 0;

	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		unsigned place = count;

		for (; place > 0 && size_of(&largest[place - 1]) < size_of(&process); place--)
			largest[place] = largest[place - 1];
		largest[place] = process;
		count = MIN(count + 1, PROCESS_ROWS);
	}
	return count;
}

static void draw_processes(void)
{
	struct process_info largest[PROCESS_ROWS + 1];
	unsigned count = find_largest(largest);
	unsigned columns =
		COLUMNS_MAJOR | (process_table_has_limits() ? COLUMNS_LIMITS : COLUMNS_STATE);

	draw("%s", process_table_heading(columns).text);
	for (unsigned i = 0; i < count; i++)
		draw("%s", process_table_row(columns, &largest[i]).text);
}

static void draw_screen(const struct interval *interval)
{
	console_printf(CURSOR_HOME);
	draw_title(interval);
	draw_queues(&interval->now.mm);
	draw_stores(&interval->now.mm);
	draw("%s", "");
	draw_flows(interval);
	draw("%s", "");
	draw_processes();
	console_printf(ERASE_TO_BOTTOM);
}

/* Waits until the deadline, unless q or Ctrl-C comes first. */
static bool wants_to_quit(uint64_t deadline_ns)
{
	char key;
	long result;

	while ((result = console_read(&key, 1, deadline_ns)) > 0) {
		if (key == 'q' || key == 'Q')
			return true;
	}
	return result == -EINTR;
}

static int top(const struct words *words)
{
	struct interval interval = {0};
	struct schedule schedule;
	uint64_t pause_ns = FIRST_INTERVAL_NS;

	if (!argument_schedule(words, 1, &schedule))
		return STATUS_USAGE;

	interval_advance(&interval);
	for (int frames = 0; schedule.count == 0 || frames < schedule.count; frames++) {
		bool quits = wants_to_quit(interval.now.time_ns + pause_ns);

		if (quits && frames > 0)
			break;
		interval_advance(&interval);
		draw_screen(&interval);
		if (quits)
			break;
		pause_ns = schedule.interval_ns;
	}
	return STATUS_OK;
}

const struct command top_commands[] = {
	{
		.name = "top",
		.arguments = "[SECONDS [COUNT]]",
		.summary = "watch queues, flows and processes on the full screen",
		.details = "It redraws every second, or at the given interval, until q or Ctrl-C.",
		.example = "demo 20 & top",
		.run = top,
	},
	{0},
};
