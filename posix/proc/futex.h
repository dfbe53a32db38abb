/*
 * Futexes: sleeping on a word of a program's memory.
 *
 * A word is known by its address space and address or, in a shared mapping, by its object and
 * offset. Neither involves its frame, so the page can be evicted while threads sleep on it.
 */
#pragma once

#include "lib/base.h"

/* The set of bits that matches every waiter. */
#define FUTEX_ANY UINT32_MAX

/* A word of the calling process. */
struct futex {
	uaddr_t address;
	bool is_private; /* the program promises that no other process uses it */
};

/*
 * Sleeps, if the word equals `expected`, until a wake that has one of `bits`.
 * Returns 0, -EAGAIN if the word differs, -ETIMEDOUT, -EINTR or -EFAULT.
 */
int futex_wait(const struct futex *futex, uint32_t expected, uint32_t bits, uint64_t deadline_ns);

/* Wakes up to `count` waiters, oldest first. Returns how many. */
int futex_wake(const struct futex *futex, int count, uint32_t bits);

/* Makes up to `count` waiters wait on another word instead. Returns how many. */
int futex_requeue(const struct futex *from, const struct futex *to, int count);
