/* Starting, ending and waiting for processes. newlib calls the names that begin with _. */
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

#include "user/libc/linux.h"

int main(int argc, char **argv, char **envp);
void __libc_init_array(void);
void __libc_fini_array(void);

/* The kernel leaves argc on the stack, then argv and the environment, each ended by a null. */
void start_program(long *stack)
{
	int argc = (int)stack[0];
	char **argv = (char **)&stack[1];

	environ = argv + argc + 1;
	atexit(__libc_fini_array);
	__libc_init_array();
	exit(main(argc, argv, environ));
}

/* Constructors and destructors are all in the arrays, which leaves these two nothing to do. */
void _init(void)
{
}

void _fini(void)
{
}

void _exit(int status)
{
	for (;;)
		linux_call(SYS_exit_group, status);
}

pid_t _fork(void)
{
	return linux_call(SYS_clone, SIGCHLD);
}

int _execve(const char *path, char *const argv[], char *const envp[])
{
	return linux_call(SYS_execve, path, argv, envp);
}

int execv(const char *path, char *const argv[])
{
	return _execve(path, argv, environ);
}

pid_t waitpid(pid_t pid, int *status, int options)
{
	return linux_call(SYS_wait4, pid, status, options);
}

pid_t _wait(int *status)
{
	return waitpid(-1, status, 0);
}

pid_t _getpid(void)
{
	return linux_call(SYS_getpid);
}

pid_t getppid(void)
{
	return linux_call(SYS_getppid);
}

int sched_yield(void)
{
	return linux_call(SYS_sched_yield);
}
