/* why, usecounts and latency: what lies behind the numbers that vmstat shows. */
#include "kernel/console.h"
#include "kernel/memory.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/line/completion.h"
#include "shell/output.h"
#include "shell/sample.h"
#include "shell/slowness.h"

/* Fewer than this, while `why` watches, say less than those since boot. */
#define REFAULTS_TO_FORECAST 200

static const char *const laundry_reasons[] = {
	[EBB_LAUNDRY_BACKGROUND] =
		"in the background: memory at hand was below its target, but nobody waited",
	[EBB_LAUNDRY_SHORTFALL] = "on a shortfall: there were too few clean pages for the demand",
	[EBB_LAUNDRY_REQUEST] = "on request: a program had its pages put out, as with MADV_PAGEOUT",
	[EBB_LAUNDRY_BALANCE] =
		"by the classic policy's rule: dirty pages had piled up beside clean ones",
	[EBB_LAUNDRY_CEILING] = "for a ceiling: a group of processes had reached its limit",
	[EBB_LAUNDRY_TMPFS] =
		"for a file in memory, as in /tmp: it could grow only if other pages left",
};

static void explain_ram(const struct interval *watched)
{
	static struct interval since_boot;
	bool is_recent = INTERVAL_GROWTH(watched, refaults) >= REFAULTS_TO_FORECAST;
	const struct interval *interval = is_recent ? watched : &since_boot;

	since_boot.now = watched->now;
	if (watched->now.mm.refaults == 0) {
		console_printf("No evicted page has had to come back, so more RAM would not have "
		               "helped.\n");
		return;
	}
	console_printf("Refaults are evicted pages that come back. Of the %lu %s, about\n",
	               INTERVAL_GROWTH(interval, refaults), is_recent ? "just now" : "since boot");
	interval_print_forecast(interval);
}

static void explain_laundry(const struct interval *watched)
{
	const struct ebb_stats *mm = &watched->now.mm;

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

static void explain_swap(const struct interval *watched)
{
	const struct ebb_stats *mm = &watched->now.mm;
	uint64_t copies = MIN(mm->swap_cached, mm->swap_used);
	uint64_t available = mm->free + mm->cache;

	if (mm->pool_pages > 0)
		console_printf("The compressed pool holds %s of pages in %s of RAM.\n",
		               pages_text(mm->pool_pages).text, pages_text(mm->pool_frames).text);
	if (mm->swap_used == 0) {
		if (mm->swap_total == 0)
			console_printf("There is no swap.\n");
		else
			console_printf(mm->pool_pages
			                       ? "  None has had to go on to a swap device.\n"
			                       : "No swap is in use.\n");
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

static const struct question {
	const char *name;
	void (*explain)(const struct interval *watched);
	bool needs_watching;
} questions[] = {
	{"slow", slowness_explain, true},
	{"ram", explain_ram, true},
	{"laundry", explain_laundry, false},
	{"swap", explain_swap, false},
};

static int why(const struct words *words)
{
	const struct question *first = questions, *end = questions + ARRAY_SIZE(questions);
	static struct interval watched;

	if (words->count > 1) {
		while (first < end && !argument_is(words, 1, first->name))
			first++;
		if (first == end || words->count > 2)
			return STATUS_USAGE;
		end = first + 1;
	}

	if (!first->needs_watching)
		interval_advance(&watched);
	else if (!slowness_watch(&watched))
		return STATUS_INTERRUPTED;
	for (; first < end; first++)
		first->explain(&watched);
	return STATUS_OK;
}

static void complete_question(struct completion *completion)
{
	for (size_t i = 0; i < ARRAY_SIZE(questions); i++)
		completion_offer(completion, questions[i].name, ' ');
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
		.arguments = "[slow | ram | laundry | swap]",
		.summary = "explain what memory is doing, and whether more RAM would help",
		.details = "slow: whether the machine thrashes, and who causes it. ram: what share "
			   "of\n"
			   "the refaults more RAM would avoid. These two watch for half a second.\n"
			   "laundry: why it last ran. swap: why swap and the pool are in use.",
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
