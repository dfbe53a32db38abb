/*
 * Sleeping and waking. There is one primitive, a wait on a 32-bit word as with a futex; conditions,
 * mutexes and the memory manager's locks are all built on it. Nothing here allocates.
 */
#pragma once

#include "hal/aarch64/clock.h"

enum wait_mode {
	WAIT_UNINTERRUPTIBLE,
	WAIT_INTERRUPTIBLE, /* ends with -EINTR on thread_interrupt(), past or future */
	WAIT_CANCELLABLE,   /* likewise, but only once thread_is_cancelled() */
};

#define WAKE_ALL UINT32_MAX

void wait_init(void);

/*
 * Sleeps, provided that *word equals `expected`, until woken (0), the deadline (-ETIMEDOUT) or
 * -EINTR. Returns 0 at once if the word differs. Callers recheck what they are waiting for.
 */
int wait_on_word(const uint32_t *word, uint32_t expected, uint64_t deadline_ns,
                 enum wait_mode mode);

/*
 * Wakes up to `count` of a word's waiters, oldest first, and returns how many. Change the word
 * first. Callable from any context; the word is not accessed, and may already have been freed.
 */
unsigned wake_word(const uint32_t *word, unsigned count);

/* Returns 0 at the deadline, or -EINTR. */
int sleep_until(uint64_t deadline_ns, enum wait_mode mode);

/* Sleeps uninterruptibly. */
void sleep_ns(uint64_t duration_ns);

/*
 * Something to wait for under any lock, or none. All zeros is a valid one. Taking the ticket
 * before the test means that no signal is missed:
 *
 *	for (;;) {
 *		uint32_t ticket = condition_ticket(&changed);
 *		if (ready())
 *			break;
 *		condition_wait(&changed, ticket, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
 *	}
 */
struct condition {
	uint32_t signals;
};

uint32_t condition_ticket(const struct condition *condition);

/* Sleeps unless there has been a signal since the ticket. Returns as wait_on_word() does. */
int condition_wait(struct condition *condition, uint32_t ticket, uint64_t deadline_ns,
                   enum wait_mode mode);

/* Wakes every waiter. Callable from any context. */
void condition_signal(struct condition *condition);
