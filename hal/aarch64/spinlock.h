/*
 * Locks for short sections and for data shared with interrupt handlers. A core that holds any
 * has interrupts masked and must not sleep. They are not recursive, and may be released in any
 * order.
 */
#pragma once

#include "lib/base.h"

/* All zeros is an unlocked lock. */
struct spinlock {
	uint32_t holder; /* the core's number plus one */
};

void spin_lock(struct spinlock *lock);
void spin_unlock(struct spinlock *lock);
