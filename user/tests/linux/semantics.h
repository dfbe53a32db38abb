/*
 * What the semantics programs share. Each states behaviour that Ebb and Linux have in common and
 * runs on both. It prints "ok NAME" or "FAILED NAME" for each case, and exits 0 if all were ok.
 */
#ifndef USER_TESTS_LINUX_SEMANTICS_H
#define USER_TESTS_LINUX_SEMANTICS_H

#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include <errno.h>
#include <fcntl.h>
#include <setjmp.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define PAGE       ((size_t)4096)
#define READ_WRITE (PROT_READ | PROT_WRITE)

#define CHECK(condition)         check((condition), #condition, __LINE__)
#define CHECK_FAILS(call, error) CHECK((errno = 0, (long)(call) == -1 && errno == (error)))
#define RUN(test)                run(test, #test)

static int failures;

static inline void check(bool holds, const char *condition, int line)
{
	if (holds)
		return;
	dprintf(STDOUT_FILENO, "line %d: %s (errno %d)\n", line, condition, errno);
	_exit(1);
}

static inline pid_t start_child(void (*body)(void))
{
	pid_t child = fork();

	CHECK(child >= 0);
	if (child == 0) {
		body();
		_exit(0);
	}
	return child;
}

/* Waits for a child and returns its exit code, or minus the signal that ended it. */
static inline int outcome(pid_t child)
{
	int status;

	CHECK(waitpid(child, &status, 0) == child);
	return WIFSIGNALED(status) ? -WTERMSIG(status) : WEXITSTATUS(status);
}

/* Runs a case in a process of its own, so that it need not tidy up. */
static inline void run(void (*test)(void), const char *name)
{
	bool passed = outcome(start_child(test)) == 0;

	dprintf(STDOUT_FILENO, "%s %s\n", passed ? "ok" : "FAILED", name);
	failures += !passed;
}

static inline void sleep_ms(long milliseconds)
{
	nanosleep(&(struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000}, NULL);
}

static inline int64_t now_ns(clockid_t clock)
{
	struct timespec time;

	CHECK(clock_gettime(clock, &time) == 0);
	return time.tv_sec * 1000000000LL + time.tv_nsec;
}

static inline void pause_for_ever(void)
{
	for (;;)
		pause();
}

static inline char *map_pages(size_t pages, int sharing)
{
	char *memory = mmap(NULL, pages * PAGE, READ_WRITE, sharing | MAP_ANONYMOUS, -1, 0);

	CHECK(memory != MAP_FAILED);
	return memory;
}

static inline char pattern_byte(size_t offset, int seed)
{
	return (char)((offset + seed) * 2654435761U >> 13);
}

static inline void fill(char *memory, size_t pages, int seed)
{
	for (size_t offset = 0; offset < pages * PAGE; offset++)
		memory[offset] = pattern_byte(offset, seed);
}

static inline bool is_filled(const char *memory, size_t pages, int seed)
{
	for (size_t offset = 0; offset < pages * PAGE; offset++)
		if (memory[offset] != pattern_byte(offset, seed))
			return false;
	return true;
}

static inline bool is_zero(const char *memory, size_t size)
{
	return memory[0] == 0 && memcmp(memory, memory + 1, size - 1) == 0;
}

static inline void page_out(void *memory, size_t pages)
{
	CHECK(madvise(memory, pages * PAGE, MADV_PAGEOUT) == 0);
}

static inline size_t count_resident(char *memory, size_t pages)
{
	size_t count = 0;

	for (size_t page = 0; page < pages; page++) {
		unsigned char resident;

		CHECK(mincore(memory + page * PAGE, PAGE, &resident) == 0);
		count += resident & 1;
	}
	return count;
}

static inline void catch_signal(int signal, void (*handler)(int, siginfo_t *, void *), int flags)
{
	struct sigaction action = {.sa_sigaction = handler, .sa_flags = SA_SIGINFO | flags};

	CHECK(sigaction(signal, &action, NULL) == 0);
}

static sigjmp_buf after_fault;
static siginfo_t last_fault;

static inline void leave_fault(int signal, siginfo_t *info, void *context)
{
	(void)signal;
	(void)context;
	last_fault = *info;
	siglongjmp(after_fault, 1);
}

/* Whether a PROT_READ, PROT_WRITE or PROT_EXEC access raises this signal with this code. */
static inline bool faults(char *address, int access, int signal, int code)
{
	catch_signal(signal, leave_fault, 0);
	if (sigsetjmp(after_fault, 1))
		return last_fault.si_code == code && last_fault.si_addr == address;

	if (access == PROT_EXEC)
		((void (*)(void))address)();
	else if (access == PROT_WRITE)
		*(volatile char *)address = 1;
	else
		(void)*(volatile char *)address;
	return false;
}

#endif
