/* The life of a process: fork, execve, exit and wait. */
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "posix/proc/clone.h"
#include "posix/proc/exec.h"
#include "posix/proc/exit.h"
#include "posix/proc/signal_frame.h"
#include "posix/proc/wait.h"
#include "posix/syscall/syscall.h"
#include "posix/syscall/user_time.h"

/* Options that choose between kinds of children, of which there is only one here. */
#define WAIT_KIND_OPTIONS (BIT(29) | BIT(30) | BIT(31))

#define STATUS_STOPPED   0x7f
#define STATUS_CONTINUED 0xffff

enum {
	P_ALL,
	P_PID,
	P_PGID
};

static long sys_clone(uint64_t flags, uaddr_t stack, uaddr_t parent_tid, uint64_t tls,
                      uaddr_t child_tid)
{
	return clone_current(&(struct clone_request){
		.flags = flags,
		.stack = stack,
		.parent_tid = parent_tid,
		.child_tid = child_tid,
		.tls = tls,
	});
}

static long sys_fork(void)
{
	return clone_current(&(struct clone_request){.flags = SIGCHLD});
}

static long sys_vfork(void)
{
	return clone_current(&(struct clone_request){.flags = CLONE_VM | CLONE_VFORK | SIGCHLD});
}

static long sys_execve(uaddr_t path, uaddr_t argv, uaddr_t envp)
{
	return exec_current(path, argv, envp);
}

/* The word that WIFEXITED() and its kin take apart. */
static int wait_status(const struct signal_info *change)
{
	switch (change->code) {
	case CLD_EXITED:
		return change->status << 8;
	case CLD_STOPPED:
		return change->status << 8 | STATUS_STOPPED;
	case CLD_CONTINUED:
		return STATUS_CONTINUED;
	default:
		return change->status;
	}
}

static long sys_wait4(int pid, uaddr_t user_status, unsigned options, uaddr_t usage)
{
	struct wait_request request = {.pid = MAX(pid, 0), .options = options | WEXITED};
	struct wait_report report;

	if (options & ~(WNOHANG | WSTOPPED | WCONTINUED | WAIT_KIND_OPTIONS))
		return -EINVAL;
	if (pid == INT32_MIN)
		return -ESRCH;
	if (pid == 0 || pid < -1)
		request.group = pid == 0 ? current_process()->group : -pid;

	pid = wait_for_child(&request, &report);
	if (pid <= 0)
		return pid;

	int status = wait_status(&report.change);

	if ((user_status && copy_to_user(user_status, &status, sizeof(status))) ||
	    (usage && rusage_to_user(usage, &report.usage)))
		return -EFAULT;
	return pid;
}

static long sys_waitid(unsigned kind, int id, uaddr_t info, unsigned options, uaddr_t usage)
{
	const unsigned changes = WEXITED | WSTOPPED | WCONTINUED;
	struct wait_request request = {.pid = kind == P_PID ? id : 0, .options = options};
	struct wait_report report = {0};

	if ((options & ~(changes | WNOHANG | WNOWAIT | WAIT_KIND_OPTIONS)) ||
	    !(options & changes) || kind > P_PGID || (kind == P_PID && id <= 0))
		return -EINVAL;
	if (kind == P_PGID)
		request.group = id ?: current_process()->group;

	int pid = wait_for_child(&request, &report);

	if (pid < 0)
		return pid;
	if (pid == 0)
		report.change = (struct signal_info){0};
	if ((info && signal_info_to_user(info, pid ? SIGCHLD : 0, &report.change)) ||
	    (usage && rusage_to_user(usage, &report.usage)))
		return -EFAULT;
	return 0;
}

const struct syscall process_syscalls[] = {
	SYSCALL(93, 1, task_exit),
	SYSCALL(94, 248, process_exit),
	SYSCALL(95, 280, sys_waitid),
	SYSCALL(220, 120, sys_clone),
	SYSCALL(221, 11, sys_execve),
	SYSCALL(260, 114, sys_wait4),
	SYSCALL(NO_SYSCALL, 2, sys_fork),
	SYSCALL(NO_SYSCALL, 190, sys_vfork),
	SYSCALL_END,
};
