/* why, usecounts and latency: what lies behind the numbers that vmstat shows. */
#include "kernel/console.h"
#include "kernel/memory.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/line/completion.h"
#include "shell/output.h"
#include "shell/sample.h"

static const char *const laundry_reasons[] = {
	[EBB_LAUNDRY_BACKGROUND] =
		"in the background: evicted pages had gathered, and nobody waited yet",
	[EBB_LAUNDRY_SHORTFALL] = "on a shortfall: there were too few clean pages for the demand",
	[EBB_LAUNDRY_REQUEST] = "on request: a program called madvise(MADV_PAGEOUT)",
};

static void explain_laundry(const struct ebb_stats *mm)
{
	for (unsigned i = 0; i < mm->domains; i++) {
		const struct ebb_domain_stats *domain = &mm->domain[i];

		if (mm->domains > 1)
			console_printf("Domain %u: ", i);
		if (domain->laundry_reason == EBB_LAUNDRY_NEVER)
			console_printf("The laundry has never run: no dirty page has had to go.\n");
		else
			console_printf("The laundry last ran %s ago,\n  %s.\n",
			               duration_text(clock_now_ns() - domain->laundry_ns).text,
			               laundry_reasons[domain->laundry_reason]);
	}
}

static void explain_swap(const struct ebb_stats *mm)
{
	uint64_t copies = MIN(mm->swap_cached, mm->swap_used);
	uint64_t available = mm->free + mm->cache;

	if (mm->swap_used == 0) {
		console_printf(mm->swap_total ? "No swap is in use.\n" : "There is no swap.\n");
		return;
	}

	console_printf("%s of swap is in use, and %s of memory is free or reusable.\n",
	               pages_text(mm->swap_used).text, pages_text(available).text);
	if (copies > 0)
		console_printf(
			"  %s is in memory too. A page keeps its slot until it is modified,\n"
			"  so that evicting it again costs no write.\n",
			pages_text(copies).text);
	if (copies < mm->swap_used)
		console_printf(
			"  %s was evicted and has not been touched since. Pages come back when\n"
			"  they are needed, not when there is room; swapoff fetches them all.\n",
			pages_text(mm->swap_used - copies).text);
	if (available <= 2 * mm->available_target)
		console_printf(
			"  Memory is not to spare: the page daemon aims to keep %s at hand.\n",
			pages_text(mm->available_target).text);
}

static int why(const struct words *words)
{
	bool about_laundry = words->count == 1 || argument_is(words, 1, "laundry");
	bool about_swap = words->count == 1 || argument_is(words, 1, "swap");
	struct sample sample;

	if (words->count > 2 || !(about_laundry || about_swap))
		return STATUS_USAGE;

	sample_take(&sample);
	if (about_laundry)
		explain_laundry(&sample.mm);
	if (about_swap)
		explain_swap(&sample.mm);
	return STATUS_OK;
}

static void complete_question(struct completion *completion)
{
	completion_offer(completion, "laundry", ' ');
	completion_offer(completion, "swap", ' ');
}

static int usecounts(const struct words *words)
{
	uint32_t pages[EBB_MAX_USE + 1];
	uint32_t most = 0;

	ebb_use_histogram(memory_manager, pages);
	for (unsigned use = 0; use <= EBB_MAX_USE; use++)
		most = MAX(most, pages[use]);

	console_printf("%3s %9s\n", "USE", "PAGES");
	for (unsigned use = 0; use <= EBB_MAX_USE; use++) {
		if (pages[use] > 0)
			console_printf("%3u %9u %s\n", use, pages[use],
			               bar_of(pages[use], most, BAR_MAX_COLUMNS).text);
	}
	return STATUS_OK;
}

static int latency(const struct words *words)
{
	static const unsigned permilles[] = {500, 900, 990, 999, 1000};
	static const char *const names[EBB_LATENCY_KINDS] = {
		[EBB_LATENCY_FAULT] = "fault",
		[EBB_LATENCY_MAJOR_FAULT] = "major fault",
		[EBB_LATENCY_READ] = "swap read",
		[EBB_LATENCY_WRITE] = "swap write",
	};

	console_printf("%-11s %10s %10s %10s %10s %10s\n", "", "50%", "90%", "99%", "99.9%",
	               "100%");
	for (enum ebb_latency kind = 0; kind < EBB_LATENCY_KINDS; kind++) {
		console_printf("%-11s", names[kind]);
		for (size_t i = 0; i < ARRAY_SIZE(permilles); i++) {
			uint64_t time_ns = ebb_latency_ns(memory_manager, kind, permilles[i]);

			console_printf(" %10s", time_ns ? duration_text(time_ns).text : "-");
		}
		console_printf("\n");
	}
	return STATUS_OK;
}

const struct command why_commands[] = {
	{
		.name = "why",
		.arguments = "[laundry | swap]",
		.summary = "explain why the laundry last ran and why swap is in use",
		.example = "why swap",
		.run = why,
		.complete = complete_question,
	},
	{
		.name = "usecounts",
		.summary = "show how many pages have each use count",
		.details =
			"The page daemon raises a page's count when it finds it referenced. Only\n"
			"vm.policy=classic lowers it again, and evicts at 0; clock counts nothing.",
		.example = "usecounts",
		.run = usecounts,
	},
	{
		.name = "latency",
		.summary = "show percentiles of fault and swap I/O times since boot",
		.details = "A major fault is one that waits for a read.\n"
			   "Times are rounded up by at most a quarter.",
		.example = "latency",
		.run = latency,
	},
	{0},
};
