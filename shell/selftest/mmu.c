/* The MMU and the instruction caches: from the kernel's side, and from a program's. */
#include "hal/aarch64/clock.h"
#include "kernel/pmap_check.h"
#include "kernel/thread.h"
#include "lib/errno.h"
#include "posix/proc/process.h"
#include "shell/probe/status.h"
#include "shell/selftest/checks.h"

/* The test counts wired frames, so a thread that happens to free one can fail it. */
#define PAGE_TABLE_TRIES 3

extern const char probe_image[], probe_image_end[];

static const char *const complaints[PROBE_STATUS_COUNT] = {
	[PROBE_CALL_FAILED] = "a system call failed",
	[PROBE_FORK_LEAKED] = "a child's write reached its parent, or failed",
	[PROBE_NOT_FORBIDDEN] = "a forbidden access did not fault",
	[PROBE_STALE_TRANSLATION] = "a core used a translation that had been removed",
	[PROBE_STALE_NEW_CODE] = "a core did not see a new page's code",
	[PROBE_STALE_CHANGED_CODE] = "a core ran code that had been changed",
};

static void note_broken_rule(void *first, const char *rule)
{
	if (!*(const char **)first)
		*(const char **)first = rule;
}

static bool any_program_runs(void)
{
	for (struct process_info process = {0}; process_next(process.pid, &process);)
		if (process.state != PROCESS_ZOMBIE)
			return true;
	return false;
}

void check_page_tables(struct report *report)
{
	const char *broken;
	unsigned tries = 0;

	/* It takes every free frame for a moment. */
	if (any_program_runs()) {
		report_row(report, VERDICT_SKIPPED, "mmu tables", "programs are running");
		return;
	}
	do {
		broken = NULL;
		pmap_check(note_broken_rule, &broken);
	} while (broken && ++tries < PAGE_TABLE_TRIES);

	if (broken)
		report_row(report, VERDICT_FAILED, "mmu tables", "it is not so that %s", broken);
	else
		report_row(report, VERDICT_OK, "mmu tables",
		           "entries, flags and flushes follow libebb's rules");
}

/* Returns 0, -ETIMEDOUT or -EINTR. The probe has been collected, unless it cannot even be killed.
 */
static int await_probe(int pid, struct exit_status *end)
{
	int result = process_wait(pid, CHECK_PATIENCE_NS, end);

	if (result > 0)
		return 0;
	process_kill(-pid, SIGKILL);

	bool was_interrupted = thread_clear_interrupt();

	process_wait(pid, CHECK_PATIENCE_NS, end);
	if (was_interrupted)
		thread_interrupt(thread_current());
	return result;
}

static void run_probe(struct report *report, const char *name, const char *argument,
                      const char *success)
{
	const char *argv[] = {"selftest", argument, NULL};
	struct spawn_request request = {
		.image = probe_image,
		.image_size = (size_t)(probe_image_end - probe_image),
		.argv = argv,
		.background = true,
	};
	struct exit_status end;
	int pid = process_spawn(&request, end.cause);
	int error = pid > 0 ? await_probe(pid, &end) : 0;

	if (pid < 0 || error == -EINTR)
		report_row(report, VERDICT_SKIPPED, name, "%s", error ? "interrupted" : end.cause);
	else if (error)
		report_row(report, VERDICT_FAILED, name, "its program did not end");
	else if (end.signal || end.code >= PROBE_STATUS_COUNT)
		report_row(report, VERDICT_FAILED, name, "its program got signal %d: %s",
		           end.signal, end.cause);
	else if (end.code != PROBE_PASSED)
		report_row(report, VERDICT_FAILED, name, "%s", complaints[end.code]);
	else
		report_row(report, VERDICT_OK, name, "%s", success);
}

void check_protection(struct report *report)
{
	run_probe(report, "mmu in use", "mmu", "permissions, fork, and unmapping on every core");
}

void check_code(struct report *report)
{
	run_probe(report, "code cache", "code", "every core runs new and changed code");
}
