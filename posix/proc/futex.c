#include "posix/proc/futex.h"

#include "hal/aarch64/spinlock.h"
#include "hal/aarch64/usercopy.h"
#include "lib/errno.h"
#include "lib/list.h"
#include "posix/proc/address_space.h"

struct key {
	const void *container;
	uint64_t offset;
};

struct waiter {
	struct list link;
	struct key key;
	uint32_t bits;
	uint32_t woken;
};

/* There are few enough tasks for one list. */
static struct list waiters = LIST_INIT(waiters);
static struct spinlock waiters_lock;

static struct key key_of(const struct futex *futex)
{
	struct ebb_space *space = current_memory()->space;
	struct ebb_region_info region;

	if (!futex->is_private && ebb_region_info(space, futex->address, &region, NULL) == 0 &&
	    region.shared && region.start <= futex->address)
		return (struct key){region.object, region.offset + (futex->address - region.start)};
	return (struct key){space, futex->address};
}

static bool waits_on(const struct waiter *waiter, struct key key)
{
	return waiter->key.container == key.container && waiter->key.offset == key.offset;
}

static int wake(struct key key, int count, uint32_t bits)
{
	int woken = 0;

	spin_lock(&waiters_lock);
	list_for_each(waiter, &waiters, struct waiter, link) {
		if (woken >= count)
			break;
		if (!waits_on(waiter, key) || !(waiter->bits & bits))
			continue;
		list_remove(&waiter->link);
		__atomic_store_n(&waiter->woken, true, __ATOMIC_RELEASE);
		wake_word(&waiter->woken, 1);
		woken++;
	}
	spin_unlock(&waiters_lock);
	return woken;
}

int futex_wait(const struct futex *futex, uint32_t expected, uint32_t bits, uint64_t deadline_ns)
{
	struct waiter waiter = {.key = key_of(futex), .bits = bits};
	uint32_t value;

	/* Queue first, then read: no wake is missed, and no lock is held in a fault. */
	spin_lock(&waiters_lock);
	list_append(&waiters, &waiter.link);
	spin_unlock(&waiters_lock);

	int refusal = copy_from_user(&value, futex->address, sizeof(value));

	if (!refusal && value != expected)
		refusal = -EAGAIN;

	int error = refusal;

	while (!error && !__atomic_load_n(&waiter.woken, __ATOMIC_ACQUIRE))
		error = wait_on_word(&waiter.woken, false, deadline_ns, WAIT_INTERRUPTIBLE);

	spin_lock(&waiters_lock);
	list_remove(&waiter.link);
	spin_unlock(&waiters_lock);

	if (!waiter.woken)
		return error;

	/* A thread that was not going to sleep must not use up a wake meant for one that does. */
	if (refusal)
		wake(waiter.key, 1, bits);
	return refusal;
}

int futex_wake(const struct futex *futex, int count, uint32_t bits)
{
	return wake(key_of(futex), count, bits);
}

int futex_requeue(const struct futex *from, const struct futex *to, int count)
{
	struct key old_key = key_of(from);
	struct key new_key = key_of(to);
	int moved = 0;

	spin_lock(&waiters_lock);
	list_for_each(waiter, &waiters, struct waiter, link) {
		if (moved < count && waits_on(waiter, old_key)) {
			waiter->key = new_key;
			moved++;
		}
	}
	spin_unlock(&waiters_lock);
	return moved;
}
