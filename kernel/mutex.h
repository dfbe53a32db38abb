/*
 * Locks whose holders and waiters may sleep. For threads only, and not recursive. Waiters get the
 * mutex in the order in which they came, and none starves.
 */
#pragma once

#include "lib/base.h"

/* All zeros is an unlocked mutex. */
struct mutex {
	uint32_t state;
	struct thread *holder;
	struct mutex_waiter *waiters; /* oldest first */
};

void mutex_lock(struct mutex *mutex);
void mutex_unlock(struct mutex *mutex);
MUST_CHECK bool mutex_try_lock(struct mutex *mutex);

/* Returns 0 with the mutex held, or -EINTR without. */
MUST_CHECK int mutex_lock_interruptible(struct mutex *mutex);

/* Whether the calling thread holds the mutex. */
bool mutex_is_held(const struct mutex *mutex);
