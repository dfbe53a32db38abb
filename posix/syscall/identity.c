/* Who and where a process is: ids, groups, sessions and names. There is one user, root. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/kernel_names.h"
#include "posix/proc/task.h"
#include "posix/syscall/syscall.h"

#define UNCHANGED_ID (-1)

enum {
	PR_SET_PDEATHSIG = 1,
	PR_SET_NAME = 15,
	PR_GET_NAME = 16
};

static long sys_getpid(void)
{
	return current_process()->pid;
}

/* To a program, the kernel is init. */
static long sys_getppid(void)
{
	const struct process *process = current_process();

	spin_lock(&process_lock);

	int pid = process->parent ? process->parent->pid : 0;

	spin_unlock(&process_lock);
	return pid ?: INIT_PID;
}

/* The process that a pid argument names, or NULL. Needs process_lock. */
static struct process *named_process(int pid)
{
	return pid == 0 ? current_process() : process_find(pid);
}

static long sys_getpgid(int pid)
{
	spin_lock(&process_lock);

	const struct process *process = named_process(pid);
	int group = process ? process->group : -ESRCH;

	spin_unlock(&process_lock);
	return group;
}

static long sys_getpgrp(void)
{
	return current_process()->group;
}

static long sys_getsid(int pid)
{
	spin_lock(&process_lock);

	const struct process *process = named_process(pid);
	int session = process ? process->session : -ESRCH;

	spin_unlock(&process_lock);
	return session;
}

/* Needs process_lock. */
static bool group_exists(int group, int session)
{
	list_for_each(process, &all_processes, struct process, link)
		if (process->group == group && process->session == session)
			return true;
	return false;
}

static long sys_setpgid(int pid, int group)
{
	const struct process *caller = current_process();
	int error = 0;

	if (group < 0)
		return -EINVAL;

	spin_lock(&process_lock);

	struct process *process = named_process(pid);

	if (!process || (process != caller && process->parent != caller))
		error = -ESRCH;
	else if (group == 0 || group == process->pid)
		process->group = process->pid;
	else if (group_exists(group, caller->session))
		process->group = group;
	else
		error = -EPERM;
	spin_unlock(&process_lock);
	return error;
}

static long sys_setsid(void)
{
	struct process *process = current_process();

	spin_lock(&process_lock);

	bool leads_a_group = group_exists(process->pid, process->session);

	if (!leads_a_group)
		process->group = process->session = process->pid;
	spin_unlock(&process_lock);
	return leads_a_group ? -EPERM : process->pid;
}

/* Serves getuid and its kin, and getgroups, which finds no supplementary groups. */
static long sys_get_id(void)
{
	return 0;
}

static long sys_set_id(int id)
{
	return id == 0 || id == UNCHANGED_ID ? 0 : -EPERM;
}

static long sys_set_three_ids(int real, int effective, int saved)
{
	return sys_set_id(real) || sys_set_id(effective) || sys_set_id(saved) ? -EPERM : 0;
}

static long sys_get_three_ids(uaddr_t real, uaddr_t effective, uaddr_t saved)
{
	const size_t size = sizeof(uint32_t);

	return clear_user(real, size) || clear_user(effective, size) || clear_user(saved, size)
	               ? -EFAULT
	               : 0;
}

static long sys_uname(uaddr_t user_names)
{
	static const char names[6][65] = {KERNEL_TYPE,    HOST_NAME, KERNEL_RELEASE,
	                                  KERNEL_VERSION, "aarch64", "(none)"};

	return copy_to_user(user_names, names, sizeof(names));
}

/* Threads have no names of their own, so only the first may set that of the process. */
static int set_name(uaddr_t user_name)
{
	struct task *task = current_task();
	char name[PROCESS_NAME_SIZE] = "";

	if (copy_string_from_user(name, user_name, sizeof(name) - 1) == -EFAULT)
		return -EFAULT;
	spin_lock(&process_lock);
	if (task->tid == task->process->pid)
		memcpy(task->process->name, name, sizeof(name));
	spin_unlock(&process_lock);
	return 0;
}

static int set_orphan_signal(uint64_t signal)
{
	if (signal > SIGRTMAX)
		return -EINVAL;
	spin_lock(&process_lock);
	current_process()->orphan_signal = (int)signal;
	spin_unlock(&process_lock);
	return 0;
}

static long sys_prctl(int option, uaddr_t argument)
{
	if (option == PR_SET_PDEATHSIG)
		return set_orphan_signal(argument);
	if (option == PR_SET_NAME)
		return set_name(argument);
	if (option == PR_GET_NAME)
		return copy_to_user(argument, current_process()->name, PROCESS_NAME_SIZE);
	return -EINVAL;
}

const struct syscall identity_syscalls[] = {
	SYSCALL(144, 214, sys_set_id),        /* setgid */
	SYSCALL(146, 213, sys_set_id),        /* setuid */
	SYSCALL(147, 208, sys_set_three_ids), /* setresuid */
	SYSCALL(148, 209, sys_get_three_ids), /* getresuid */
	SYSCALL(149, 210, sys_set_three_ids), /* setresgid */
	SYSCALL(150, 211, sys_get_three_ids), /* getresgid */
	SYSCALL(154, 57, sys_setpgid),
	SYSCALL(155, 132, sys_getpgid),
	SYSCALL(NO_SYSCALL, 65, sys_getpgrp),
	SYSCALL(156, 147, sys_getsid),
	SYSCALL(157, 66, sys_setsid),
	SYSCALL(158, 205, sys_get_id), /* getgroups */
	SYSCALL(160, 122, sys_uname),
	SYSCALL(167, 172, sys_prctl),
	SYSCALL(172, 20, sys_getpid),
	SYSCALL(173, 64, sys_getppid),
	SYSCALL(174, 199, sys_get_id), /* getuid */
	SYSCALL(175, 201, sys_get_id), /* geteuid */
	SYSCALL(176, 200, sys_get_id), /* getgid */
	SYSCALL(177, 202, sys_get_id), /* getegid */
	SYSCALL_END,
};
