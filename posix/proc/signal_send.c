/* Making signals pending, and choosing the task that will take each. */
#include "lib/errno.h"
#include "posix/proc/exit.h"
#include "posix/proc/task.h"

#define IGNORED_BY_DEFAULT                                                                         \
	(SIGNAL_BIT(SIGCHLD) | SIGNAL_BIT(SIGCONT) | SIGNAL_BIT(SIGURG) | SIGNAL_BIT(SIGWINCH))
#define STOP_SIGNALS                                                                               \
	(SIGNAL_BIT(SIGSTOP) | SIGNAL_BIT(SIGTSTP) | SIGNAL_BIT(SIGTTIN) | SIGNAL_BIT(SIGTTOU))

static bool is_ignored(const struct process *process, int signal)
{
	uaddr_t handler = process->actions[signal - 1].handler;

	return handler == SIG_IGN ||
	       (handler == SIG_DFL && (SIGNAL_BIT(signal) & IGNORED_BY_DEFAULT));
}

static void discard(struct process *process, signal_set_t signals)
{
	process->pending.set &= ~signals;
	list_for_each(task, &process->tasks, struct task, link)
		task->pending.set &= ~signals;
}

static bool would_take(const struct task *task, signal_set_t signals)
{
	return !task->must_exit && (signals & (~task->blocked | task->awaited));
}

/* The first task that would take one of these signals, or NULL. */
static struct task *find_taker(struct process *process, signal_set_t signals)
{
	list_for_each(task, &process->tasks, struct task, link)
		if (would_take(task, signals))
			return task;
	return NULL;
}

static void stop(struct process *process, int signal)
{
	if (process->state != PROCESS_RUNNING)
		return;
	process->state = PROCESS_STOPPED;
	process->unreported_signal = signal;
	list_for_each(task, &process->tasks, struct task, link)
		thread_interrupt(task->thread);
	signal_parent(process, CLD_STOPPED, signal);
}

static void resume(struct process *process)
{
	discard(process, STOP_SIGNALS);
	if (process->state != PROCESS_STOPPED)
		return;
	process->state = PROCESS_RUNNING;
	process->unreported_signal = SIGCONT;
	condition_signal(&process->changed);
	signal_parent(process, CLD_CONTINUED, SIGCONT);
}

void signal_apply_default(struct process *process, int signal)
{
	if (SIGNAL_BIT(signal) & STOP_SIGNALS)
		stop(process, signal);
	else if (!(SIGNAL_BIT(signal) & IGNORED_BY_DEFAULT))
		process_end_by_signal(process, signal, "");
}

static void make_pending(struct pending_signals *pending, int signal,
                         const struct signal_info *info)
{
	struct signal_info *kept = &pending->info[signal - 1];

	if (!(pending->set & SIGNAL_BIT(signal))) {
		pending->set |= SIGNAL_BIT(signal);
		*kept = *info;
	} else if (signal >= SIGRTMIN && kept->repeats < UINT32_MAX) {
		kept->repeats++;
		if (kept->pid != info->pid)
			kept->pid = 0; /* as on a Linux that has no room to note the sender */
	}
}

void signal_send(struct process *process, struct task *task, int signal,
                 const struct signal_info *info)
{
	signal_set_t bit = SIGNAL_BIT(signal);
	struct pending_signals *pending = task ? &task->pending : &process->pending;
	struct task *taker = task ?: find_taker(process, bit);

	if (signal == SIGCONT)
		resume(process);

	/* Without a handler to run there is no need to wait for the task, which may be paging. */
	if (taker && !(bit & (taker->blocked | taker->awaited))) {
		if (is_ignored(process, signal))
			return;
		if (process->actions[signal - 1].handler == SIG_DFL) {
			signal_apply_default(process, signal);
			return;
		}
	}

	make_pending(pending, signal, info);
	if (taker && would_take(taker, bit))
		thread_interrupt(taker->thread);
}

void signal_set_action(struct process *process, int signal, const struct signal_action *action)
{
	process->actions[signal - 1] = *action;
	if (is_ignored(process, signal))
		discard(process, SIGNAL_BIT(signal));
}

void signal_set_blocked(struct task *task, signal_set_t blocked)
{
	struct process *process = task->process;

	task->blocked = blocked & ~UNCATCHABLE_SIGNALS;
	if (would_take(task, task->pending.set))
		thread_interrupt(task->thread);

	/* This task may have been the one chosen for a signal that it now blocks. */
	for (signal_set_t rest = process->pending.set; rest != 0; rest &= rest - 1) {
		signal_set_t lowest = rest & -rest;
		struct task *taker = would_take(task, lowest) ? task : find_taker(process, lowest);

		if (taker)
			thread_interrupt(taker->thread);
	}
}

void signal_parent(struct process *child, int change, int status)
{
	struct process *parent = child->parent;
	bool is_end = change == CLD_EXITED || change == CLD_KILLED;

	if (!parent)
		return;
	if (is_end || !(parent->actions[SIGCHLD - 1].flags & SA_NOCLDSTOP))
		signal_send(
			parent, NULL, SIGCHLD,
			&(struct signal_info){.code = change, .status = status, .pid = child->pid});
	condition_signal(&parent->changed);
}

/* Whether the first argument of kill(2) names `process`. */
static bool is_target(const struct process *process, const struct process *sender, int pid)
{
	if (pid > 0)
		return process->pid == pid;
	if (pid == -1)
		return process != sender;
	return pid == 0 ? process->group == sender->group : -process->group == pid;
}

int signal_kill(const struct process *sender, int pid, int signal)
{
	const struct signal_info info = {.code = SI_USER, .pid = sender->pid};
	int error = -ESRCH;

	if (signal < 0 || signal > SIGRTMAX)
		return -EINVAL;

	spin_lock(&process_lock);
	list_for_each(process, &all_processes, struct process, link) {
		if (!is_target(process, sender, pid))
			continue;
		error = 0;
		if (signal == 0)
			continue;
		signal_send(process, NULL, signal, &info);
		if (pid <= 0)
			process->group_signals |= SIGNAL_BIT(signal);
	}
	spin_unlock(&process_lock);
	return error;
}

void signal_raise(int signal)
{
	struct task *task = current_task();
	const struct signal_info info = {.code = SI_USER, .pid = task->process->pid};

	spin_lock(&process_lock);
	signal_send(task->process, task, signal, &info);
	spin_unlock(&process_lock);
}

void signal_fault(int signal, int code, uaddr_t address, const char *cause)
{
	struct task *task = current_task();
	struct process *process = task->process;
	const struct signal_info info = {.code = code, .address = address};

	spin_lock(&process_lock);

	uaddr_t handler = process->actions[signal - 1].handler;

	/* Ignoring or postponing a fault would only repeat it. */
	if (handler == SIG_DFL || handler == SIG_IGN || (task->blocked & SIGNAL_BIT(signal)))
		process_end_by_signal(process, signal, cause);
	else
		signal_send(process, task, signal, &info);
	spin_unlock(&process_lock);
}
