/* The signal calls. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/exit.h"
#include "posix/proc/signal_frame.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_longs.h"
#include "posix/syscall/user_time.h"

#define MINSIGSTKSZ     5120
#define SIGACTION_LONGS 3

enum {
	SIG_BLOCK,
	SIG_UNBLOCK,
	SIG_SETMASK
};

static int set_from_user(signal_set_t *set, uaddr_t from, size_t size)
{
	return size == sizeof(*set) ? copy_from_user(set, from, size) : -EINVAL;
}

static long sys_kill(int pid, int signal)
{
	return signal_kill(current_process(), pid, signal);
}

/* A `pid` of 0 matches any process. */
static int kill_task(int pid, int tid, int signal)
{
	const struct signal_info info = {.code = SI_TKILL, .pid = current_process()->pid};

	if (tid <= 0 || signal < 0 || signal > SIGRTMAX)
		return -EINVAL;

	spin_lock(&process_lock);

	struct task *task = task_find(tid);
	bool is_found = task && (pid == 0 || task->process->pid == pid);

	if (is_found && signal != 0)
		signal_send(task->process, task, signal, &info);
	spin_unlock(&process_lock);
	return is_found ? 0 : -ESRCH;
}

static long sys_tkill(int tid, int signal)
{
	return kill_task(0, tid, signal);
}

static long sys_tgkill(int pid, int tid, int signal)
{
	return pid > 0 ? kill_task(pid, tid, signal) : -EINVAL;
}

/* A struct sigaction is three longs and then the mask. */
static int action_from_user(struct signal_action *action, uaddr_t from)
{
	long fields[SIGACTION_LONGS];

	if (copy_longs_from_user(fields, from, SIGACTION_LONGS))
		return -EFAULT;
	action->handler = user_unsigned(fields[0]);
	action->flags = (uint32_t)fields[1];
	action->restorer = user_unsigned(fields[2]);
	return copy_from_user(&action->mask, from + SIGACTION_LONGS * user_long_size(),
	                      sizeof(action->mask));
}

static int action_to_user(uaddr_t to, const struct signal_action *action)
{
	const long fields[] = {(long)action->handler, (long)action->flags, (long)action->restorer};

	if (copy_longs_to_user(to, fields, SIGACTION_LONGS))
		return -EFAULT;
	return copy_to_user(to + SIGACTION_LONGS * user_long_size(), &action->mask,
	                    sizeof(action->mask));
}

static long sys_rt_sigaction(int signal, uaddr_t user_new, uaddr_t user_old, size_t set_size)
{
	struct process *process = current_process();
	struct signal_action action;

	if (set_size != sizeof(signal_set_t) || signal < 1 || signal > SIGRTMAX ||
	    (user_new && (SIGNAL_BIT(signal) & UNCATCHABLE_SIGNALS)))
		return -EINVAL;
	if (user_new && action_from_user(&action, user_new))
		return -EFAULT;

	spin_lock(&process_lock);

	struct signal_action old = process->actions[signal - 1];

	if (user_new)
		signal_set_action(process, signal, &action);
	spin_unlock(&process_lock);
	return user_old ? action_to_user(user_old, &old) : 0;
}

static long sys_rt_sigprocmask(unsigned how, uaddr_t user_new, uaddr_t user_old, size_t set_size)
{
	struct task *task = current_task();
	const signal_set_t old = task->blocked;
	signal_set_t set;

	if (set_size != sizeof(set) || (user_new && how > SIG_SETMASK))
		return -EINVAL;
	if (user_new) {
		if (copy_from_user(&set, user_new, sizeof(set)))
			return -EFAULT;
		if (how != SIG_SETMASK)
			set = how == SIG_BLOCK ? old | set : old & ~set;
		spin_lock(&process_lock);
		signal_set_blocked(task, set);
		spin_unlock(&process_lock);
	}
	return user_old ? copy_to_user(user_old, &old, sizeof(old)) : 0;
}

static long sys_rt_sigpending(uaddr_t user_set, size_t set_size)
{
	const struct task *task = current_task();
	signal_set_t set = (task->pending.set | task->process->pending.set) & task->blocked;

	return set_size <= sizeof(set) ? copy_to_user(user_set, &set, set_size) : -EINVAL;
}

static long sys_pause(void)
{
	return sleep_until(NO_DEADLINE, WAIT_INTERRUPTIBLE);
}

static long sys_rt_sigsuspend(uaddr_t user_mask, size_t set_size)
{
	signal_set_t mask;
	int error = set_from_user(&mask, user_mask, set_size);

	if (error)
		return error;
	signal_mask_during_call(mask);
	return sys_pause();
}

/* Returns the signal, -EAGAIN at the deadline, or -EINTR for another signal. */
static int await_signal(signal_set_t wanted, uint64_t deadline_ns, struct signal_info *info)
{
	struct task *task = current_task();
	int error = 0;
	int signal;

	spin_lock(&process_lock);
	task->awaited = wanted & ~UNCATCHABLE_SIGNALS;
	while ((signal = signal_take(task, task->awaited, info)) == 0 && !error)
		error = process_await_change(task->process, deadline_ns, WAIT_INTERRUPTIBLE);
	task->awaited = 0;
	signal_set_blocked(task, task->blocked); /* hands on other signals that chose this task */
	spin_unlock(&process_lock);
	return signal ?: error == -ETIMEDOUT ? -EAGAIN : error;
}

static long sys_rt_sigtimedwait(uaddr_t user_set, uaddr_t user_info, uaddr_t timeout,
                                size_t set_size)
{
	uint64_t duration_ns = NO_DEADLINE;
	struct signal_info info;
	signal_set_t wanted;
	int error = set_from_user(&wanted, user_set, set_size);

	if (!error && timeout)
		error = timespec_from_user(timeout, &duration_ns);
	if (error)
		return error;

	int signal = await_signal(wanted, call_deadline_after(duration_ns), &info);

	if (signal > 0 && user_info && signal_info_to_user(user_info, signal, &info))
		return -EFAULT;
	return signal;
}

static int set_signal_stack(uaddr_t user_stack)
{
	long fields[STACK_FIELDS];

	if (copy_longs_from_user(fields, user_stack, STACK_FIELDS))
		return -EFAULT;

	struct signal_stack stack = {user_unsigned(fields[SS_SP]), user_unsigned(fields[SS_SIZE])};
	unsigned flags = fields[SS_FLAGS];

	if (flags != 0 && flags != SS_ONSTACK && flags != SS_DISABLE)
		return -EINVAL;
	if (flags == SS_DISABLE)
		stack = (struct signal_stack){0};
	else if (stack.size < MINSIGSTKSZ)
		return -ENOMEM;
	current_task()->signal_stack = stack;
	return 0;
}

static long sys_sigaltstack(uaddr_t user_new, uaddr_t user_old)
{
	long old[STACK_FIELDS];
	int error = 0;

	signal_stack_describe(current_task()->registers, old);
	if (user_new)
		error = old[SS_FLAGS] == SS_ONSTACK ? -EPERM : set_signal_stack(user_new);
	if (!error && user_old)
		error = copy_longs_to_user(user_old, old, STACK_FIELDS);
	return error;
}

static long sys_rt_sigreturn(void)
{
	signal_frame_resume(current_task()->registers);
	process_die(SIGSEGV, "a signal handler returned to a damaged frame");
}

const struct syscall signal_syscalls[] = {
	SYSCALL(129, 37, sys_kill),
	SYSCALL(130, 238, sys_tkill),
	SYSCALL(131, 268, sys_tgkill),
	SYSCALL(132, 186, sys_sigaltstack),
	SYSCALL_NO_RESTART(133, 179, sys_rt_sigsuspend),
	SYSCALL(134, 174, sys_rt_sigaction),
	SYSCALL(135, 175, sys_rt_sigprocmask),
	SYSCALL(136, 176, sys_rt_sigpending),
	SYSCALL_NO_RESTART(137, 177, sys_rt_sigtimedwait),
	SYSCALL_NO_RESTART(NO_SYSCALL, 421, sys_rt_sigtimedwait), /* rt_sigtimedwait_time64 */
	SYSCALL(139, 173, sys_rt_sigreturn),
	SYSCALL(NO_SYSCALL, 119, sys_rt_sigreturn), /* sigreturn */
	SYSCALL_NO_RESTART(NO_SYSCALL, 29, sys_pause),
	SYSCALL_END,
};
