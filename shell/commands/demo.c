/* demo: runs the built-in load of shell/demo, and shows what the pager makes of it. */
#include "kernel/console.h"
#include "lib/format.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/demo/status.h"
#include "shell/job.h"
#include "shell/output.h"
#include "shell/sample.h"

#define MAX_ROUNDS      1000000
#define ROW_INTERVAL_NS (NS_PER_SECOND / 2)

extern const char demo_image[], demo_image_end[];

static uint64_t load_pages(const struct ebb_stats *mm)
{
	return mm->pages_total * 3 / 2;
}

/* What surely finds a place: free swap, and RAM less a tenth for the pager's own needs. */
static uint64_t room_pages(const struct ebb_stats *mm)
{
	return (mm->pages_total - mm->wired) * 9 / 10 + mm->swap_total - mm->swap_used;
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
	int round_count = 1;

	if (words->count > 1 && !argument_number(words, 1, "ROUNDS", 1, MAX_ROUNDS, &round_count))
		return STATUS_USAGE;
	sample_take(&sample);
	snprintf(pages.text, sizeof(pages.text), "%lu", load_pages(&sample.mm));
	snprintf(rounds.text, sizeof(rounds.text), "%d", round_count);

	if (!words->background) {
		console_printf("demo: a load of %s on %s of memory; sizes below are in pages\n",
		               pages_text(load_pages(&sample.mm)).text,
		               pages_text(sample.mm.pages_total).text);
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

static void print_summary(const struct interval *run)
{
	uint64_t duration_ns = run->now.time_ns - run->before.time_ns;

	console_printf("demo: %lu pages out in %lu writes, %lu in by %lu reads, %lu reactivated\n",
	               INTERVAL_GROWTH(run, page_outs), INTERVAL_GROWTH(run, swap_writes),
	               INTERVAL_GROWTH(run, page_ins), INTERVAL_GROWTH(run, swap_reads),
	               INTERVAL_GROWTH(run, reactivations));
	console_printf("demo: passed: every byte of %s verified in %s\n",
	               pages_text(load_pages(&run->now.mm)).text, duration_text(duration_ns).text);
}

static int refuse_for_lack_of_swap(const struct words *words, const struct ebb_stats *mm)
{
	if (mm->swap_total == 0)
		return command_fail(words, "there is no swap; see lsblk and help swapon");
	return command_fail(words, "needs %s more swap; add some, or boot with a smaller vm.pages",
	                    pages_text(load_pages(mm) - room_pages(mm)).text);
}

static int demo(const struct words *words)
{
	struct interval run = {0};
	struct interval row;
	struct job_ticker ticker = {ROW_INTERVAL_NS, print_row, &row};

	if (words->count > 2)
		return STATUS_USAGE;
	interval_advance(&run);
	if (load_pages(&run.now.mm) > room_pages(&run.now.mm))
		return refuse_for_lack_of_swap(words, &run.now.mm);

	row = run;
	int status = job_run(spawn_demo, words, &ticker);

	interval_advance(&run);
	if (status == DEMO_WRONG_BYTE)
		command_fail(words, "FAILED: a page came back with the wrong contents");
	if (status == DEMO_NO_MEMORY)
		command_fail(words, "its memory was refused; see sysctl vm.overcommit");
	if (status == DEMO_PASSED && !words->background)
		print_summary(&run);
	return status;
}

const struct command demo_commands[] = {
	{
		.name = "demo",
		.arguments = "[ROUNDS] [&]",
		.summary = "run a self-checking load of 1.5 times memory",
		.details = "Each round rewrites a sixth of the pages and then checks all of them.\n"
			   "To watch it in top:  demo 20 & top",
		.example = "demo",
		.run = demo,
		.takes_jobs = true,
	},
	{0},
};
