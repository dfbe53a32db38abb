/*
 * Mutexes over a word that also says whether anyone may be waiting, and a queue of those who are.
 *
 * Handing a mutex straight to its oldest waiter would be fair, but it would then be held by a
 * thread that is not running yet, and everyone who came by meanwhile would have to sleep too: a
 * convoy. Merely waking that waiter avoids this, but a thread that unlocks and locks again would
 * beat it for ever. So the oldest waiter is first invited to compete, and is handed the mutex if it
 * has lost.
 */
#include "kernel/mutex.h"

#include "hal/aarch64/spinlock.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"

enum {
	UNLOCKED,
	LOCKED,
	CONTENDED
};

/* What a waiter has been told. */
enum {
	NO_NEWS,
	INVITED,
	HANDED_OVER
};

struct mutex_waiter {
	struct mutex_waiter *next;
	uint32_t news;
	bool has_lost;
};

/* Guards the waiters of all mutexes. */
static struct spinlock queue_lock;

static void set_holder(struct mutex *mutex, struct thread *holder)
{
	__atomic_store_n(&mutex->holder, holder, __ATOMIC_RELAXED);
}

bool mutex_try_lock(struct mutex *mutex)
{
	uint32_t state = UNLOCKED;

	if (!__atomic_compare_exchange_n(&mutex->state, &state, LOCKED, false, __ATOMIC_ACQUIRE,
	                                 __ATOMIC_RELAXED))
		return false;
	set_holder(mutex, thread_current());
	return true;
}

/* The link that points to `waiter`, or for NULL the one at the end of the queue. */
static struct mutex_waiter **link_to(struct mutex *mutex, const struct mutex_waiter *waiter)
{
	struct mutex_waiter **link = &mutex->waiters;

	while (*link != waiter)
		link = &(*link)->next;
	return link;
}

/* Whether the waiter now has the mutex. If not, its holder is bound to look at the queue. */
static bool compete(struct mutex *mutex, struct mutex_waiter *waiter)
{
	if (waiter->news == HANDED_OVER ||
	    __atomic_exchange_n(&mutex->state, CONTENDED, __ATOMIC_ACQUIRE) == UNLOCKED)
		return true;
	waiter->has_lost |= waiter->news == INVITED;
	__atomic_store_n(&waiter->news, NO_NEWS, __ATOMIC_RELAXED);
	return false;
}

static int lock_contended(struct mutex *mutex, enum wait_mode mode)
{
	struct mutex_waiter waiter = {0};
	int error = 0;
	bool won;

	ASSERT(!mutex_is_held(mutex));
	spin_lock(&queue_lock);
	*link_to(mutex, NULL) = &waiter;
	while (!(won = compete(mutex, &waiter)) && !error) {
		spin_unlock(&queue_lock);
		error = wait_on_word(&waiter.news, NO_NEWS, NO_DEADLINE, mode);
		spin_lock(&queue_lock);
	}
	*link_to(mutex, &waiter) = waiter.next;
	spin_unlock(&queue_lock);
	if (!won)
		return -EINTR;
	set_holder(mutex, thread_current());
	return 0;
}

void mutex_lock(struct mutex *mutex)
{
	if (!mutex_try_lock(mutex))
		lock_contended(mutex, WAIT_UNINTERRUPTIBLE);
}

int mutex_lock_interruptible(struct mutex *mutex)
{
	return mutex_try_lock(mutex) ? 0 : lock_contended(mutex, WAIT_INTERRUPTIBLE);
}

static void unlock_contended(struct mutex *mutex)
{
	spin_lock(&queue_lock);

	struct mutex_waiter *oldest = mutex->waiters;
	bool hand_over = oldest && oldest->has_lost;

	if (oldest)
		__atomic_store_n(&oldest->news, hand_over ? HANDED_OVER : INVITED,
		                 __ATOMIC_RELAXED);
	if (!hand_over)
		__atomic_store_n(&mutex->state, UNLOCKED, __ATOMIC_RELEASE);
	spin_unlock(&queue_lock);
	if (oldest)
		wake_word(&oldest->news, 1);
}

void mutex_unlock(struct mutex *mutex)
{
	uint32_t state = LOCKED;

	ASSERT(mutex_is_held(mutex));
	set_holder(mutex, NULL);
	if (!__atomic_compare_exchange_n(&mutex->state, &state, UNLOCKED, false, __ATOMIC_RELEASE,
	                                 __ATOMIC_RELAXED))
		unlock_contended(mutex);
}

bool mutex_is_held(const struct mutex *mutex)
{
	return __atomic_load_n(&mutex->holder, __ATOMIC_RELAXED) == thread_current();
}
