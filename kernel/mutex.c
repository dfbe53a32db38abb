/* Mutexes over a word that also says whether anyone may be waiting. */
#include "kernel/mutex.h"

#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"

enum {
	UNLOCKED,
	LOCKED,
	CONTENDED
};

bool mutex_try_lock(struct mutex *mutex)
{
	uint32_t state = UNLOCKED;

	if (!__atomic_compare_exchange_n(&mutex->state, &state, LOCKED, false, __ATOMIC_ACQUIRE,
	                                 __ATOMIC_RELAXED))
		return false;
	mutex->holder = thread_current();
	return true;
}

static int lock(struct mutex *mutex, enum wait_mode mode)
{
	if (mutex_try_lock(mutex))
		return 0;
	ASSERT(!mutex_is_held(mutex));
	while (__atomic_exchange_n(&mutex->state, CONTENDED, __ATOMIC_ACQUIRE) != UNLOCKED)
		if (wait_on_word(&mutex->state, CONTENDED, NO_DEADLINE, mode) == -EINTR)
			return -EINTR;
	mutex->holder = thread_current();
	return 0;
}

void mutex_lock(struct mutex *mutex)
{
	lock(mutex, WAIT_UNINTERRUPTIBLE);
}

int mutex_lock_interruptible(struct mutex *mutex)
{
	return lock(mutex, WAIT_INTERRUPTIBLE);
}

void mutex_unlock(struct mutex *mutex)
{
	ASSERT(mutex_is_held(mutex));
	mutex->holder = NULL;
	if (__atomic_exchange_n(&mutex->state, UNLOCKED, __ATOMIC_RELEASE) == CONTENDED)
		wake_word(&mutex->state, 1);
}

bool mutex_is_held(const struct mutex *mutex)
{
	return mutex->holder == thread_current();
}
