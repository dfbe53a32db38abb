/* Signals, delivered by the kernel. */
#include <signal.h>
#include <stdint.h>
#include <unistd.h>

#include "user/libc/linux.h"

struct linux_sigaction {
	_sig_func_ptr handler;
	unsigned long flags;
	void (*restorer)(void);
	uint64_t mask __attribute__((packed));
};

int _kill(pid_t pid, int number)
{
	return linux_call(SYS_kill, pid, number);
}

int raise(int number)
{
	return _kill(getpid(), number);
}

int sigaction(int number, const struct sigaction *action, struct sigaction *old_action)
{
	struct linux_sigaction new = {0}, old = {0};

	if (action) {
		new.handler = action->sa_handler;
		new.flags = (unsigned)action->sa_flags;
		new.mask = action->sa_mask;
	}
	if (linux_call(SYS_rt_sigaction, number, action ? &new : NULL, &old, sizeof(old.mask)) < 0)
		return -1;
	if (old_action) {
		old_action->sa_handler = old.handler;
		old_action->sa_flags = (int)old.flags;
		old_action->sa_mask = old.mask;
	}
	return 0;
}

_sig_func_ptr signal(int number, _sig_func_ptr handler)
{
	struct sigaction action = {.sa_handler = handler, .sa_flags = SA_RESTART}, old;

	return sigaction(number, &action, &old) < 0 ? SIG_ERR : old.sa_handler;
}

int sigprocmask(int how, const sigset_t *set, sigset_t *old_set)
{
	uint64_t new = set ? *set : 0, old = 0;

	if (linux_call(SYS_rt_sigprocmask, how, set ? &new : NULL, &old, sizeof(old)) < 0)
		return -1;
	if (old_set)
		*old_set = old;
	return 0;
}

static sigset_t signal_bit(int number)
{
	return number > 0 && number < NSIG ? 1UL << (number - 1) : 0;
}

int sigemptyset(sigset_t *set)
{
	*set = 0;
	return 0;
}

int sigfillset(sigset_t *set)
{
	*set = ~0UL;
	return 0;
}

int sigaddset(sigset_t *set, int number)
{
	*set |= signal_bit(number);
	return 0;
}

int sigdelset(sigset_t *set, int number)
{
	*set &= ~signal_bit(number);
	return 0;
}

int sigismember(const sigset_t *set, int number)
{
	return (*set & signal_bit(number)) != 0;
}
