/* limit: a ceiling and a floor on the memory of a process and its children. */
#include "kernel/console.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/size.h"
#include "lib/string.h"
#include "lib/text.h"
#include "posix/proc/memory_limits.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/job.h"
#include "shell/process_table.h"
#include "shell/program.h"

#define UNCHANGED SIZE_MAX

struct options {
	struct ebb_limits limits; /* each may be UNCHANGED */
	int target;               /* the index of the first word after them */
};

static bool parse_size(const struct words *words, const char *option, const char *text,
                       size_t *pages)
{
	uint64_t bytes = 0;

	if (!text) {
		command_fail(words, "%s needs a size, such as 16M, or none", option);
		return false;
	}
	if (strcasecmp(text, "none") != 0 && !size_parse(text, 1, &bytes)) {
		command_fail(words, "%s needs a size, such as 16M, or none; not '%s'", option,
		             text);
		return false;
	}
	*pages = bytes / PAGE_SIZE + (bytes % PAGE_SIZE != 0);
	return true;
}

/* Reads "--max SIZE" or "--max=SIZE", or the same for --min, and moves `target` past it. */
static bool parse_option(const struct words *words, struct options *options)
{
	const size_t length = strlen("--max");
	const char *word = words->word[options->target++], *size;
	bool is_max = strncmp(word, "--max", length) == 0;

	if ((!is_max && strncmp(word, "--min", length) != 0) ||
	    (word[length] != '\0' && word[length] != '=')) {
		command_fail(words, "there is no option '%s'", word);
		return false;
	}
	size = word[length] ? word + length + 1 : words->word[options->target++];
	if (!parse_size(words, is_max ? "--max" : "--min", size,
	                is_max ? &options->limits.max : &options->limits.min))
		return false;
	if (is_max && options->limits.max < EBB_LEAST_CEILING && strcasecmp(size, "none") != 0) {
		command_fail(words, "--max must be at least %s, not '%s'",
		             pages_text(EBB_LEAST_CEILING).text, size);
		return false;
	}
	return true;
}

static bool parse_options(const struct words *words, struct options *options)
{
	*options = (struct options){{UNCHANGED, UNCHANGED}, 1};
	while (options->target < words->count && words->word[options->target][0] == '-')
		if (!parse_option(words, options))
			return false;
	return true;
}

/* Fills in what the options leave as it was, and prints what is wrong with the result. */
static bool complete(const struct words *words, struct ebb_limits *limits, struct ebb_limits old)
{
	size_t most = old.min + ebb_floor_room(memory_manager);

	limits->max = limits->max == UNCHANGED ? old.max : limits->max;
	limits->min = limits->min == UNCHANGED ? old.min : limits->min;
	if (limits->max && limits->min > limits->max)
		command_fail(words, "the floor of %s is above the ceiling of %s",
		             pages_text(limits->min).text, pages_text(limits->max).text);
	else if (limits->min > most)
		command_fail(words,
		             "RAM cannot honour a floor of %s: at most %s is left for floors",
		             pages_text(limits->min).text, pages_text(most).text);
	else
		return true;
	return false;
}

/* Shows one process, or with 0 all that are in a group. */
static int show(const struct words *words, int pid)
{
	const char *format = "%5s %5s %9s %9s %10s %9s %s\n";
	struct ebb_limit_info info;

	if (pid && memory_limits_get(pid, &info))
		return command_fail(words, "%d: %s", pid, error_text(-ESRCH));
	console_printf(format, "PID", "GROUP", "MAX_KB", "MIN_KB", "CHARGED_KB", "POOL_KB", "NAME");
	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		memory_limits_get(process.pid, &info);
		if (pid ? process.pid != pid : !info.group)
			continue;
		output_make_printable(process.name);
		console_printf("%5d %5u %9s %9s %10lu %9lu %s\n", process.pid, info.group,
		               limit_text(info.in_force.max).text,
		               limit_text(info.in_force.min).text,
		               (info.resident + info.packed) * KIB_PER_PAGE,
		               info.packed * KIB_PER_PAGE, process.name);
	}
	return STATUS_OK;
}

/* In a worker, since it may wait for memory. */
static int limit_process(const struct words *words)
{
	struct ebb_limit_info old;
	struct options options;
	int pid, error;

	if (!parse_options(words, &options) || !argument_pid(words, options.target, &pid))
		return STATUS_USAGE;
	error = memory_limits_get(pid, &old);
	if (!error && !complete(words, &options.limits, old.own))
		return STATUS_FAILED;
	error = error ?: memory_limits_set(pid, &options.limits);
	if (error == -EAGAIN)
		return command_fail(words, "there can be only %d groups", EBB_MAX_GROUPS);
	return error ? command_fail(words, "%d: %s", pid, error_text(error)) : STATUS_OK;
}

/* Of the built-in commands, only those that start a job have a process to limit. */
static int limit_command(const struct words *words, struct options *options)
{
	int status;

	if (!complete(words, &options->limits, (struct ebb_limits){0}))
		return STATUS_FAILED;
	jobs_set_limits(options->limits);
	status = program_run_from(words, options->target);
	jobs_set_limits((struct ebb_limits){0});
	return status;
}

static int limit(const struct words *words)
{
	struct options options;
	uint64_t number;
	int pid;

	if (words->count == 1)
		return show(words, 0);
	if (!parse_options(words, &options) || options.target == words->count)
		return STATUS_USAGE;
	if (text_to_number(words->word[options.target], &number) != 0)
		return options.target > 1 ? limit_command(words, &options) : STATUS_USAGE;
	if (options.target + 1 < words->count || !argument_pid(words, options.target, &pid))
		return STATUS_USAGE;
	return options.target > 1 ? execute_in_worker(limit_process, words) : show(words, pid);
}

const struct command limit_commands[] = {
	{
		.name = "limit",
		.arguments = "[--max SIZE] [--min SIZE] [PID | COMMAND]",
		.summary = "set a ceiling or a floor on a process and its children",
		.details = "Above --max they page against themselves. Up to --min they stay "
			   "resident.\n"
			   "A SIZE of none lifts a limit. With no option, it shows the limits.",
		.example = "limit --max 4M demo",
		.run = limit,
		.takes_jobs = true,
	},
	{0},
};
