#include "shell/execute.h"

#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "shell/command.h"
#include "shell/job.h"
#include "shell/program.h"
#include "shell/worker.h"

static int line_status;

int execute_status(void)
{
	return line_status;
}

void execute_set_status(int status)
{
	line_status = status;
}

int execute_in_worker(int (*work)(const struct words *words), const struct words *words)
{
	int result = worker_run(work, words, NO_DEADLINE);

	if (result == -EBUSY)
		return command_fail(words,
		                    "earlier commands are still waiting for memory or a disk; "
		                    "see ps and dmesg");
	if (result == -EINTR) {
		command_fail(words, "interrupted; it will stop when its present wait is over");
		return STATUS_INTERRUPTED;
	}
	return result;
}

static int run_built_in(const struct command *command, const struct words *words)
{
	int status = STATUS_USAGE, earlier_job = job_latest();

	if (command->arguments || words->count == 1)
		status = command->may_wait ? execute_in_worker(command->run, words)
		                           : command->run(words);
	/* If it has started a job, the status is that job's. */
	if (status == STATUS_USAGE && job_latest() == earlier_job)
		command_print_usage(command);
	return status;
}

int execute_command(const struct words *words)
{
	const struct command *command = command_find(words->word[0]);

	if (command && (!words->background || command->takes_jobs))
		return run_built_in(command, words);
	return program_run(words);
}

void execute_line(const char *line)
{
	static struct words words;
	const char *error = parse_check(line, &words);
	int status = STATUS_OK;

	if (error) {
		console_printf("syntax error: %s\n", error);
		line_status = STATUS_USAGE;
		return;
	}

	while (*line != '\0' && !thread_is_interrupted()) {
		parse_command(&line, &words);
		if (words.count == 0)
			continue;

		int command_status = execute_command(&words);

		if (status == STATUS_OK)
			status = command_status;
		line_status = status;
	}
}

void execute_refuse_long_line(void)
{
	console_printf("line too long: the limit is %d bytes, and none of it was run\n",
	               LINE_MAX_BYTES);
	line_status = STATUS_USAGE;
}
