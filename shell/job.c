#include "shell/job.h"

#include "kernel/console.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "posix/file/terminal.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/output.h"

#define FOREVER UINT64_MAX

/* From the worker that spawned it to the shell's thread. */
static int started_pid;

/* And the other way. */
static struct ebb_limits next_limits;
static bool next_is_traced;

/* A ring of statuses that `wait` has yet to claim: its result must not depend on who was first. */
static struct ended_job {
	int pid;
	int status;
} ended[256];
static size_t ended_count;

static struct usage collected_usage;

/* Ends a process that never became a job, so that it is neither reported nor waited for. */
static void discard(int pid)
{
	struct exit_status end;

	process_kill(-pid, SIGKILL);
	thread_clear_interrupt();
	process_wait(pid, FOREVER, &end);
}

void jobs_set_limits(struct ebb_limits limits)
{
	next_limits = limits;
}

struct ebb_limits jobs_limits(void)
{
	return next_limits;
}

void jobs_set_traced(bool are_traced)
{
	next_is_traced = are_traced;
}

int job_spawn(const struct spawn_request *request, char cause[PROCESS_CAUSE_SIZE])
{
	struct ebb_limits limits = next_limits;
	struct spawn_request limited = *request;

	limited.limits = limits.max || limits.min ? &limits : NULL;
	limited.is_traced = next_is_traced;

	int pid = process_spawn(&limited, cause);

	/* After Ctrl-C the shell may have moved on, and nobody would be watching this process. */
	if (thread_is_interrupted()) {
		if (pid > 0)
			discard(pid);
		snprintf(cause, PROCESS_CAUSE_SIZE, "interrupted");
		return -EINTR;
	}
	if (pid > 0)
		started_pid = pid;
	return pid;
}

int job_latest(void)
{
	return started_pid;
}

static int status_of(const struct exit_status *end)
{
	return end->signal ? STATUS_SIGNAL + end->signal : end->code;
}

static void print_end(const char *name, const struct exit_status *end)
{
	const char *signal = signal_name(end->signal);
	const char *separator = end->cause[0] ? ": " : "";

	if (status_of(end) == STATUS_OK)
		console_printf("%s: done\n", name);
	else if (!end->signal)
		console_printf("%s: exit status %d\n", name, end->code);
	else if (signal)
		console_printf("%s: killed by %s%s%s\n", name, signal, separator, end->cause);
	else
		console_printf("%s: killed by signal %d\n", name, end->signal);
}

/* The Ctrl-Cs that a process group has had. A job that is itself a shell has several groups. */
struct interrupts {
	int group;
	unsigned count;
};

/* Acts on a Ctrl-C. Returns false if there is nothing left to try. */
static bool pass_on_interrupt(int pid, struct interrupts *interrupts)
{
	static const int signals[] = {SIGINT, SIGKILL};
	int group = terminal_foreground();

	console_printf("^C\n");
	terminal_discard_input();
	if (group <= 0 || process_kill(-group, 0) < 0)
		group = pid;
	if (group != interrupts->group)
		*interrupts = (struct interrupts){.group = group};
	if (interrupts->count == ARRAY_SIZE(signals))
		return false;

	process_kill(-group, signals[interrupts->count++]);
	return true;
}

static int wait_in_foreground(int pid, const char *name, const struct job_ticker *ticker)
{
	struct exit_status end;
	struct interrupts interrupts = {0};
	int result;

	terminal_set_foreground(pid);
	while ((result = process_wait(pid, ticker ? ticker->interval_ns : FOREVER, &end)) < 0) {
		if (result == -ETIMEDOUT && ticker)
			ticker->tick(ticker->context);
		else if (!thread_clear_interrupt() || !pass_on_interrupt(pid, &interrupts))
			break;
	}
	terminal_set_foreground(0);

	/* Ctrl-C also cancels the rest of the line. */
	if (interrupts.count > 0)
		thread_interrupt(thread_current());
	if (result < 0) {
		console_printf("[%d] %s: still exiting\n", pid, name);
		return STATUS_INTERRUPTED;
	}
	usage_add(&collected_usage, &end.usage);
	if (status_of(&end) != STATUS_OK) {
		output_start_line();
		print_end(name, &end);
	}
	return status_of(&end);
}

int job_run(int (*spawn)(const struct words *words), const struct words *words,
            const struct job_ticker *ticker)
{
	int status = execute_in_worker(spawn, words);

	if (status != STATUS_OK)
		return status;
	if (!words->background)
		return wait_in_foreground(started_pid, words->word[0], ticker);

	console_printf("[%d] %s\n", started_pid, words->word[0]);
	return STATUS_OK;
}

/* Collects a background job, reports its end and keeps its status. Returns 0 or an error. */
static int collect(const struct process_info *process, uint64_t timeout_ns)
{
	struct exit_status end;
	int result = process_wait(process->pid, timeout_ns, &end);

	if (result < 0)
		return result;

	usage_add(&collected_usage, &end.usage);
	output_start_line();
	console_printf("[%d] ", process->pid);
	print_end(process->name, &end);

	ended[ended_count++ % ARRAY_SIZE(ended)] =
		(struct ended_job){process->pid, status_of(&end)};
	return 0;
}

static int claim_status(struct ended_job *job)
{
	int status = job->status;

	*job = (struct ended_job){0};
	return status;
}

int job_wait(int pid)
{
	struct process_info process;

	if (process_next(pid - 1, &process) && process.pid == pid &&
	    collect(&process, FOREVER) == -EINTR)
		return -EINTR;

	for (size_t i = 0; i < ARRAY_SIZE(ended); i++) {
		if (ended[i].pid == pid)
			return claim_status(&ended[i]);
	}
	return -ECHILD;
}

int jobs_wait_for_all(void)
{
	int status = STATUS_OK;

	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		if (collect(&process, FOREVER) == -EINTR)
			return STATUS_INTERRUPTED;
	}

	for (size_t age = 0; age < ARRAY_SIZE(ended); age++) {
		int job_status = claim_status(&ended[(ended_count + age) % ARRAY_SIZE(ended)]);

		if (status == STATUS_OK)
			status = job_status;
	}
	return status;
}

struct usage jobs_take_usage(void)
{
	struct usage usage = collected_usage;

	collected_usage = (struct usage){0};
	return usage;
}

void jobs_report_ended(void)
{
	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		if (process.state == PROCESS_ZOMBIE)
			collect(&process, 0);
	}
}
