/*
 * Linux's system-call interface, which Ebb shares, for the glue between it and newlib.
 *
 * newlib has error numbers, open flags, clocks and a struct stat of its own. The glue translates.
 */
#pragma once

#include <sys/syscall.h>

struct linux_timespec {
	long seconds;
	long nanoseconds;
};

/* Enters the kernel and returns its answer as it is. */
long linux_syscall(long a, long b, long c, long d, long e, long f, long number);

/* Turns a negative Linux error into -1 and newlib's errno. Other results pass through. */
long linux_result(long result);

/* linux_call(SYS_name, ...) takes up to six integers or pointers and fails in the C manner. */
#define linux_call(...) linux_call_padded(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define linux_call_padded(number, a, b, c, d, e, f, ...)                                           \
	linux_result(linux_syscall((long)(a), (long)(b), (long)(c), (long)(d), (long)(e),          \
	                           (long)(f), number))

/* As the folder of a call that takes one: relative paths start from the working directory. */
#define LINUX_AT_FDCWD (-100)
