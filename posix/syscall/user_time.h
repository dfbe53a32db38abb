/* Times as programs pass them. In the kernel they are nanoseconds, at most NO_DEADLINE. */
#pragma once

#include "hal/aarch64/clock.h"
#include "posix/proc/usage.h"

/* Converts seconds and a fraction in units of `unit_ns`. Returns 0, or -EINVAL if out of range. */
MUST_CHECK int time_from_pair(const long pair[2], uint64_t unit_ns, uint64_t *time_ns);
void time_to_pair(uint64_t time_ns, uint64_t unit_ns, long pair[2]);

/*
 * Such pairs in a program: a struct timespec or timeval of the caller's width, or of 64 bits in the
 * calls that 32-bit programs have for times after 2038. These return 0, -EFAULT or -EINVAL.
 */
MUST_CHECK int time_pairs_from_user(long *pairs, uaddr_t from, size_t count);
MUST_CHECK int time_from_user(uaddr_t from, uint64_t unit_ns, uint64_t *time_ns);
MUST_CHECK int time_to_user(uaddr_t to, uint64_t unit_ns, uint64_t time_ns);

MUST_CHECK static inline int timespec_from_user(uaddr_t from, uint64_t *time_ns)
{
	return time_from_user(from, 1, time_ns);
}

MUST_CHECK static inline int timespec_to_user(uaddr_t to, uint64_t time_ns)
{
	return time_to_user(to, 1, time_ns);
}

/* A struct rusage of the caller's width. Returns 0 or -EFAULT. */
MUST_CHECK int rusage_to_user(uaddr_t to, const struct usage *usage);

/* The deadline that lies this far ahead. */
uint64_t deadline_after(uint64_t duration_ns);

/* The same for the time-out of a system call, which a stop of the process does not put off. */
uint64_t call_deadline_after(uint64_t duration_ns);

/* The deadline at which the wall clock will show this time. */
uint64_t deadline_at_wall_time(uint64_t wall_ns);

/* The time until a deadline, or 0 if it has passed. */
uint64_t time_until(uint64_t deadline_ns);
