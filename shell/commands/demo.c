/* demo: runs the built-in load of shell/demo, and shows what the pager makes of it. */
#include "kernel/console.h"
#include "lib/format.h"
#include "lib/size.h"
#include "lib/string.h"
#include "lib/text.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/demo/status.h"
#include "shell/job.h"
#include "shell/output.h"
#include "shell/sample.h"

#define MAX_ROUNDS      1000000
#define ROW_INTERVAL_NS (NS_PER_SECOND / 2)

/*
 * Memory up to this size is overfilled as a whole. More would take a card minutes, and wear it, so
 * there the load is a small one, and a ceiling makes it page.
 */
#define MOST_MEMORY_PAGES (128 * MIB / PAGE_SIZE)
#define SMALL_LOAD_PAGES  (24 * MIB / PAGE_SIZE)
#define LEAST_LOAD_PAGES  (MIB / PAGE_SIZE)

extern const char demo_image[], demo_image_end[];

/* From the shell's thread to the worker that starts the load. */
static struct {
	int rounds;
	uint64_t pages;
	uint64_t memory_pages; /* all of memory, or the ceiling */
	bool has_ceiling;
} load;

static bool parse_size(const struct words *words, const char *text)
{
	uint64_t bytes;

	if (!text || !size_parse(text, 1, &bytes) || bytes / PAGE_SIZE < LEAST_LOAD_PAGES) {
		command_fail(words, "--size needs a size of at least 1M, such as 200M");
		return false;
	}
	load.pages = bytes / PAGE_SIZE;
	return true;
}

static bool parse_arguments(const struct words *words)
{
	load.rounds = 0;
	load.pages = 0;
	for (int i = 1; i < words->count; i++) {
		const char *word = words->word[i];
		bool is_good;

		if (argument_is(words, i, "--size"))
			is_good = parse_size(words, words->word[++i]);
		else if (text_starts_with(word, "--size="))
			is_good = parse_size(words, word + strlen("--size="));
		else
			is_good = !load.rounds &&
			          argument_number(words, i, "ROUNDS", 1, MAX_ROUNDS, &load.rounds);
		if (!is_good)
			return false;
	}
	load.rounds = load.rounds ?: 1;
	return true;
}

/* Sizes the load, and returns the limits under which it does not fit. */
static struct ebb_limits plan(const struct ebb_stats *mm, struct ebb_limits limits)
{
	uint64_t memory = limits.max ? MIN(limits.max, mm->pages_total) : mm->pages_total;

	if (!load.pages)
		load.pages = memory <= MOST_MEMORY_PAGES ? memory * 3 / 2 : SMALL_LOAD_PAGES;
	if (load.pages <= memory) {
		memory = limits.max = load.pages * 2 / 3;
		limits.min = MIN(limits.min, limits.max);
	}
	load.memory_pages = memory;
	load.has_ceiling = memory < mm->pages_total;
	return limits;
}

/* What surely finds a place: free swap, and memory less a tenth for the pager's own needs. */
static uint64_t room_pages(const struct ebb_stats *mm)
{
	return MIN(load.memory_pages, mm->pages_total - mm->wired) * 9 / 10 + mm->swap_total -
	       mm->swap_used;
}

static int spawn_demo(const struct words *words)
{
	struct sample sample;
	struct short_text pages;
	struct short_text rounds;
	char cause[PROCESS_CAUSE_SIZE];
	const char *argv[] = {"demo", pages.text, rounds.text, words->background ? "quiet" : NULL,
	                      NULL};
	struct spawn_request request = {
		.image = demo_image,
		.image_size = (size_t)(demo_image_end - demo_image),
		.argv = argv,
		.background = words->background,
	};

	snprintf(pages.text, sizeof(pages.text), "%lu", load.pages);
	snprintf(rounds.text, sizeof(rounds.text), "%d", load.rounds);

	if (!words->background) {
		console_printf(
			load.has_ceiling
				? "demo: a load of %s under a ceiling of %s; sizes below are in "
				  "pages\n"
				: "demo: a load of %s on %s of memory; sizes below are in pages\n",
			pages_text(load.pages).text, pages_text(load.memory_pages).text);
		sample_take(&sample);
		interval_print_heading();
		interval_print_row(&(struct interval){sample, sample});
	}
	return job_spawn(&request, cause) > 0 ? STATUS_OK : command_fail(words, "%s", cause);
}

static void print_row(void *interval)
{
	interval_advance(interval);
	interval_print_row(interval);
}

static int summarise(const struct words *words, const struct interval *run)
{
	uint64_t duration_ns = run->now.time_ns - run->before.time_ns;

	console_printf("demo: %lu pages out in %lu writes, %lu in by %lu reads, %lu reactivated\n",
	               INTERVAL_GROWTH(run, page_outs), INTERVAL_GROWTH(run, swap_writes),
	               INTERVAL_GROWTH(run, page_ins), INTERVAL_GROWTH(run, swap_reads),
	               INTERVAL_GROWTH(run, reactivations));
	if (INTERVAL_GROWTH(run, page_ins) == 0)
		return command_fail(words,
		                    "FAILED: no page came back from swap, so nothing is proved");
	console_printf("demo: passed: every byte of %s verified in %s\n",
	               pages_text(load.pages).text, duration_text(duration_ns).text);
	return STATUS_OK;
}

static int refuse_for_lack_of_swap(const struct words *words, const struct ebb_stats *mm)
{
	if (mm->swap_total == 0)
		return command_fail(words, "there is no swap; see lsblk and help swapon");
	return command_fail(words, "needs %s more swap; add some, or give a smaller --size",
	                    pages_text(load.pages - room_pages(mm)).text);
}

static int demo(const struct words *words)
{
	struct interval run = {0};
	struct interval row;
	struct job_ticker ticker = {ROW_INTERVAL_NS, print_row, &row};

	if (!parse_arguments(words))
		return STATUS_USAGE;
	interval_advance(&run);

	struct ebb_limits given = jobs_limits(), limits = plan(&run.now.mm, given);

	if (load.pages > room_pages(&run.now.mm))
		return refuse_for_lack_of_swap(words, &run.now.mm);

	row = run;
	jobs_set_limits(limits);
	int status = job_run(spawn_demo, words, &ticker);

	jobs_set_limits(given);
	interval_advance(&run);
	if (status == DEMO_WRONG_BYTE)
		command_fail(words, "FAILED: a page came back with the wrong contents");
	if (status == DEMO_NO_MEMORY)
		command_fail(words, "its memory was refused; see sysctl vm.overcommit");
	if (status == DEMO_PASSED && !words->background)
		return summarise(words, &run);
	return status;
}

const struct command demo_commands[] = {
	{
		.name = "demo",
		.arguments = "[ROUNDS] [--size SIZE] [&]",
		.summary = "run a self-checking load that does not fit in memory",
		.details = "SIZE is 1.5 times memory, or 24M where memory is over 128M. A load "
			   "that would\n"
			   "fit runs under a ceiling of two thirds of its size.\n"
			   "Each round rewrites a sixth of the pages and then checks all of them.\n"
			   "To watch it in top:  demo 20 & top",
		.example = "demo",
		.run = demo,
		.takes_jobs = true,
	},
	{0},
};
