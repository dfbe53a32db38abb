#include "posix/proc/wait.h"

#include "lib/errno.h"

static bool is_wanted(const struct process *child, const struct wait_request *request)
{
	return (request->pid == 0 || child->pid == request->pid) &&
	       (request->group == 0 || child->group == request->group);
}

/* Describes a change that the options ask for. Returns false if the child has none to report. */
static bool find_change(const struct process *child, unsigned options, struct signal_info *change)
{
	*change = (struct signal_info){.pid = child->pid, .status = child->unreported_signal};

	if (child->state == PROCESS_ZOMBIE) {
		change->code = child->status.signal ? CLD_KILLED : CLD_EXITED;
		change->status = child->status.signal ?: child->status.code;
		return options & WEXITED;
	}
	if (child->state == PROCESS_EXITING || child->unreported_signal == 0)
		return false;
	change->code = child->state == PROCESS_STOPPED ? CLD_STOPPED : CLD_CONTINUED;
	return options & (child->state == PROCESS_STOPPED ? WSTOPPED : WCONTINUED);
}

/* Finds a child with something to report. Returns 0, -EAGAIN if none has yet, or -ECHILD. */
static int find_child(const struct process *parent, const struct wait_request *request,
                      struct process **found, struct signal_info *change)
{
	int error = -ECHILD;

	list_for_each(child, &all_processes, struct process, link) {
		if (child->parent != parent || !is_wanted(child, request))
			continue;
		if (find_change(child, request->options, change)) {
			*found = child;
			return 0;
		}
		error = -EAGAIN;
	}
	return error;
}

/* Completes the report and marks the change as seen. Returns true if the child left the table. */
static bool consume_change(struct process *child, unsigned options, struct wait_report *report)
{
	report->status = child->status;
	report->usage = child->past_usage;
	usage_add(&report->usage, &child->children_usage);
	if (options & WNOWAIT)
		return false;

	child->unreported_signal = 0;
	if (child->state != PROCESS_ZOMBIE)
		return false;
	usage_add(&child->parent->children_usage, &report->usage);
	process_remove(child);
	return true;
}

/* Returns the child's pid, -ETIMEDOUT, -ECHILD or -EINTR. */
static int collect(struct process *parent, const struct wait_request *request, uint64_t deadline_ns,
                   struct wait_report *report)
{
	struct process *child = NULL;
	int wait_error = deadline_ns == 0 ? -ETIMEDOUT : 0;
	int error;

	/* A last look follows a failed wait: what ended it may be this child's SIGCHLD. */
	spin_lock(&process_lock);
	while ((error = find_child(parent, request, &child, &report->change)) == -EAGAIN &&
	       !wait_error)
		wait_error = process_await_change(parent, deadline_ns, WAIT_INTERRUPTIBLE);

	bool is_removed = !error && consume_change(child, request->options, report);

	spin_unlock(&process_lock);

	if (error)
		return error == -EAGAIN ? wait_error : error;
	if (is_removed) {
		thread_join(child->last_thread);
		process_destroy(child);
	}
	return report->change.pid;
}

int wait_for_child(const struct wait_request *request, struct wait_report *report)
{
	uint64_t deadline_ns = request->options & WNOHANG ? 0 : NO_DEADLINE;
	int result = collect(current_process(), request, deadline_ns, report);

	return result == -ETIMEDOUT ? 0 : result;
}

int process_wait(int pid, uint64_t timeout_ns, struct exit_status *status)
{
	const struct wait_request request = {.pid = pid == -1 ? 0 : pid, .options = WEXITED};
	uint64_t now_ns = clock_now_ns();
	uint64_t deadline_ns = timeout_ns ? now_ns + MIN(timeout_ns, NO_DEADLINE - now_ns) : 0;
	struct wait_report report;
	int result = collect(&kernel_process, &request, deadline_ns, &report);

	if (result > 0) {
		*status = report.status;
		status->usage = report.usage;
	}
	return result;
}
