/* ps, pmap, kill, wait and protect. */
#include <ebb/inspect.h>

#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "lib/text.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/job.h"
#include "shell/output.h"
#include "shell/process_table.h"

static int ps(const struct words *words)
{
	unsigned columns =
		COLUMNS_FAMILY | COLUMNS_STATE | (process_table_has_limits() ? COLUMNS_LIMITS : 0);

	console_printf("%s\n", process_table_heading(columns).text);
	for (struct process_info process = {0}; process_next(process.pid, &process);)
		console_printf("%s\n", process_table_row(columns, &process).text);
	return STATUS_OK;
}

/* Calls `act` for each pid from word `first` on. It returns a status, or an error for none such. */
static int for_each_pid(const struct words *words, int first, int (*act)(int pid, int argument),
                        int argument)
{
	int status = STATUS_OK;
	int pid;

	for (int i = first; i < words->count; i++) {
		if (!argument_pid(words, i, &pid))
			return STATUS_USAGE;

		int result = act(pid, argument);

		if (result == -EINTR)
			return STATUS_INTERRUPTED;
		if (result < 0)
			result = command_fail(words, "%d: %s", pid, error_text(result));
		if (status == STATUS_OK)
			status = result;
	}
	return status;
}

/* Reads "9", "KILL" or "SIGKILL". Returns -EINVAL for anything else. */
static int parse_signal(const char *text)
{
	const size_t prefix = strlen("SIG");
	uint64_t number;

	if (text_to_number(text, &number) == 0)
		return number <= SIGRTMAX ? (int)number : -EINVAL;

	for (int signal = 1; signal < SIGRTMIN; signal++) {
		const char *name = signal_name(signal);

		if (strcasecmp(text, name) == 0 || strcasecmp(text, name + prefix) == 0)
			return signal;
	}
	return -EINVAL;
}

static int kill(const struct words *words)
{
	bool names_signal = words->count > 1 && words->word[1][0] == '-';
	int signal = names_signal ? parse_signal(words->word[1] + 1) : SIGTERM;
	int first = names_signal ? 2 : 1;

	if (signal < 0)
		command_fail(words, "there is no signal '%s'", words->word[1] + 1);
	if (signal < 0 || words->count == first)
		return STATUS_USAGE;
	return for_each_pid(words, first, process_kill, signal);
}

static int set_protection(int pid, int is_protected)
{
	return process_protect(pid, is_protected);
}

static int protect(const struct words *words)
{
	bool clear = argument_is(words, 1, "-c");
	int first = clear ? 2 : 1;

	if (words->count == first)
		return STATUS_USAGE;
	return for_each_pid(words, first, set_protection, !clear);
}

static int wait_for_one(int pid, int unused)
{
	return job_wait(pid);
}

static int wait(const struct words *words)
{
	return words->count == 1 ? jobs_wait_for_all() : for_each_pid(words, 1, wait_for_one, 0);
}

static void print_region(const struct ebb_region_info *region, const struct ebb_page_tally *pages)
{
	console_printf("%010lx %c%c%c%c %11lu %11lu %11lu %11lu  %s%s\n", region->start,
	               region->access & EBB_READ ? 'r' : '-',
	               region->access & EBB_WRITE ? 'w' : '-',
	               region->access & EBB_EXEC ? 'x' : '-', region->shared ? 's' : 'p',
	               (region->end - region->start) / KIB, pages->resident * KIB_PER_PAGE,
	               (pages->alone_dirty + pages->common_dirty) * KIB_PER_PAGE,
	               pages->swapped * KIB_PER_PAGE, region->file_context ? "file" : "anonymous",
	               region->locked ? ", locked" : "");
}

static void print_regions(struct ebb_space *space, void *context)
{
	struct ebb_region_info region = {0};

	console_printf("%-10s %-4s %11s %11s %11s %11s  %s\n", "START", "MODE", "SIZE_KB",
	               "RESIDENT_KB", "DIRTY_KB", "SWAPPED_KB", "BACKING");
	while (!thread_is_interrupted()) {
		struct ebb_page_tally pages = {0};

		if (ebb_region_info(space, region.end, &region, &pages) != 0)
			break;
		print_region(&region, &pages);
	}
}

static int print_map(int pid, int unused)
{
	return process_visit_space(pid, print_regions, NULL);
}

static int pmap(const struct words *words)
{
	return words->count > 1 ? for_each_pid(words, 1, print_map, 0) : STATUS_USAGE;
}

const struct command process_commands[] = {
	{
		.name = "ps",
		.summary = "list processes, with their sizes and faults",
		.details = "Flags: P is protected from the OOM killer, 32 is a 32-bit program.\n"
			   "While any process has a limit, MAX_KB and MIN_KB show them.",
		.example = "ps",
		.run = ps,
	},
	{
		.name = "pmap",
		.arguments = "PID...",
		.summary = "show what is resident, dirty and swapped in each region",
		.example = "pmap 2",
		.run = pmap,
		.may_wait = true,
	},
	{
		.name = "kill",
		.arguments = "[-SIGNAL] PID...",
		.summary = "send a signal, by default SIGTERM",
		.example = "kill -KILL 2",
		.run = kill,
	},
	{
		.name = "wait",
		.arguments = "[PID...]",
		.summary = "wait for background jobs, and fail if one does",
		.example = "demo & wait",
		.run = wait,
	},
	{
		.name = "protect",
		.arguments = "[-c] PID...",
		.summary = "exempt a process from the OOM killer",
		.details = "Its children are not exempt. -c clears the exemption.",
		.example = "protect 2",
		.run = protect,
	},
	{0},
};
