/* What a task does about its signals on the way back to its program. */
#include "lib/errno.h"
#include "posix/proc/alarm.h"
#include "posix/proc/exit.h"
#include "posix/proc/signal_frame.h"
#include "posix/proc/task.h"

static int take_from(struct pending_signals *pending, signal_set_t wanted, struct signal_info *info)
{
	int signal = __builtin_ffsl((long)(pending->set & wanted));

	if (signal != 0) {
		*info = pending->info[signal - 1];
		if (signal >= SIGRTMIN && info->repeats > 0) {
			pending->info[signal - 1].repeats--;
			info->repeats = 0;
		} else {
			pending->set &= ~SIGNAL_BIT(signal);
		}
	}
	return signal;
}

int signal_take(struct task *task, signal_set_t wanted, struct signal_info *info)
{
	int signal = take_from(&task->pending, wanted, info)
	                     ?: take_from(&task->process->pending, wanted, info);

	if (signal == SIGALRM)
		alarm_resume(task->process);
	return signal;
}

void signal_mask_during_call(uint64_t mask)
{
	struct task *task = current_task();

	spin_lock(&process_lock);
	task->saved_mask = task->blocked;
	task->has_saved_mask = true;
	signal_set_blocked(task, mask);
	spin_unlock(&process_lock);
}

uint64_t signal_call_deadline(uint64_t deadline_ns)
{
	struct task *task = current_task();

	if (!task->call_deadline_ns)
		task->call_deadline_ns = deadline_ns;
	return task->call_deadline_ns;
}

static void restore_mask(struct task *task)
{
	if (!task->has_saved_mask)
		return;
	task->has_saved_mask = false;
	spin_lock(&process_lock);
	signal_set_blocked(task, task->saved_mask);
	spin_unlock(&process_lock);
}

void signal_finish_call(void)
{
	struct task *task = current_task();

	task->call_deadline_ns = 0;
	restore_mask(task);
}

static unsigned svc_instruction_size(const struct trap_frame *frame)
{
	return frame->pstate & PSTATE_THUMB ? 2 : 4;
}

void signal_restart_call(struct trap_frame *frame, enum call_restart restart)
{
	frame->pc -= svc_instruction_size(frame);
	if (current_task()->restart == NO_CALL_INTERRUPTED) /* else the call itself has chosen */
		current_task()->restart = restart;
	thread_interrupt(thread_current());
}

/* Undoes signal_restart_call(), unless both the call and the handler want the restart. */
static void settle_interrupted_call(struct task *task, struct trap_frame *frame,
                                    const struct signal_action *action)
{
	if (task->restart == CALL_FAILS ||
	    (task->restart == CALL_RESTARTS_IF_ASKED && !(action->flags & SA_RESTART))) {
		frame->pc += svc_instruction_size(frame);
		frame->x[0] = -EINTR;
	}
	task->restart = NO_CALL_INTERRUPTED;
	task->call_deadline_ns = 0;
}

/* Makes the program's next step the handler. Drops process_lock while it writes to the stack. */
static void enter_handler(struct task *task, struct trap_frame *frame, int signal,
                          const struct signal_info *info)
{
	struct process *process = task->process;
	const struct signal_action action = process->actions[signal - 1];
	signal_set_t mask_afterwards = task->has_saved_mask ? task->saved_mask : task->blocked;
	signal_set_t own_bit = action.flags & SA_NODEFER ? 0 : SIGNAL_BIT(signal);

	task->has_saved_mask = false;
	if (action.flags & SA_RESETHAND)
		process->actions[signal - 1].handler = SIG_DFL;
	signal_set_blocked(task, task->blocked | action.mask | own_bit);
	settle_interrupted_call(task, frame, &action);

	spin_unlock(&process_lock);
	int error = signal_frame_push(frame, signal, info, &action, mask_afterwards);
	spin_lock(&process_lock);

	if (error && !task->must_exit)
		process_end_by_signal(process, SIGSEGV,
		                      "no room on the stack for a signal handler");
}

/* Deals with one pending signal. Returns false if there is none. */
static bool deliver_one(struct task *task, struct trap_frame *frame)
{
	struct signal_info info;
	int signal = signal_take(task, ~task->blocked, &info);

	if (signal == 0)
		return false;

	uaddr_t handler = task->process->actions[signal - 1].handler;

	if (handler == SIG_DFL)
		signal_apply_default(task->process, signal);
	else if (handler != SIG_IGN)
		enter_handler(task, frame, signal, &info);
	return true;
}

void signal_deliver(struct trap_frame *frame)
{
	struct task *task = current_task();

	spin_lock(&process_lock);
	while (!task->must_exit) {
		if (task->process->state == PROCESS_STOPPED)
			process_await_change(task->process, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
		else if (!deliver_one(task, frame))
			break;
	}
	spin_unlock(&process_lock);

	if (task->must_exit)
		task_exit(0);
	task->restart = NO_CALL_INTERRUPTED;
	restore_mask(task);
}
