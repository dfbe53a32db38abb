/* Waiting on a word. Waiters queue, on their own stacks, in a table hashed by the word's address.
 */
#include "kernel/wait.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/scheduler.h"
#include "kernel/timer.h"
#include "lib/errno.h"
#include "lib/panic.h"

#define BUCKET_BITS     7
#define HASH_MULTIPLIER 0x9e3779b97f4a7c15UL /* 2^64 over the golden ratio */

struct waiter {
	struct list link;
	const uint32_t *word;
	struct thread *thread;
	bool woken;
	bool timed_out;
};

static struct bucket {
	struct spinlock lock;
	struct list waiters;
} buckets[BIT(BUCKET_BITS)];

void wait_init(void)
{
	for (unsigned i = 0; i < ARRAY_SIZE(buckets); i++)
		list_init(&buckets[i].waiters);
}

static struct bucket *bucket_of(const uint32_t *word)
{
	return &buckets[(uintptr_t)word * HASH_MULTIPLIER >> (64 - BUCKET_BITS)];
}

static void time_out(void *argument)
{
	struct waiter *waiter = argument;

	__atomic_store_n(&waiter->timed_out, true, __ATOMIC_RELEASE);
	scheduler_wake(waiter->thread);
}

/* Sleeps until the wait is over. The bucket is locked on entry and on return. */
static int sleep_in_bucket(struct bucket *bucket, struct waiter *waiter, enum wait_mode mode)
{
	while (!waiter->woken) {
		if ((mode == WAIT_INTERRUPTIBLE && thread_is_interrupted()) ||
		    (mode == WAIT_CANCELLABLE && thread_is_cancelled()))
			return -EINTR;
		if (__atomic_load_n(&waiter->timed_out, __ATOMIC_ACQUIRE))
			return -ETIMEDOUT;
		spin_unlock(&bucket->lock);
		scheduler_sleep();
		spin_lock(&bucket->lock);
	}
	return 0;
}

int wait_on_word(const uint32_t *word, uint32_t expected, uint64_t deadline_ns, enum wait_mode mode)
{
	struct bucket *bucket = bucket_of(word);
	struct waiter waiter = {.word = word, .thread = thread_current()};
	struct timer timer = {.expired = time_out, .argument = &waiter};
	bool may_sleep = interrupts_disable();
	int result = 0;

	ASSERT(may_sleep);
	waiter.thread->ignores_signals = mode != WAIT_INTERRUPTIBLE;
	if (deadline_ns != NO_DEADLINE)
		timer_start(&timer, deadline_ns);

	spin_lock(&bucket->lock);
	list_append(&bucket->waiters, &waiter.link);
	__atomic_thread_fence(__ATOMIC_SEQ_CST); /* pairs with the one in wake_word() */
	if (__atomic_load_n(word, __ATOMIC_RELAXED) == expected)
		result = sleep_in_bucket(bucket, &waiter, mode);
	list_remove(&waiter.link);
	spin_unlock(&bucket->lock);

	if (deadline_ns != NO_DEADLINE)
		timer_cancel_and_wait(&timer);
	interrupts_enable();
	return result;
}

unsigned wake_word(const uint32_t *word, unsigned count)
{
	struct bucket *bucket = bucket_of(word);
	unsigned woken = 0;

	/* Either we see the waiter here, or it sees the changed word. Mostly there is none. */
	__atomic_thread_fence(__ATOMIC_SEQ_CST);
	if (__atomic_load_n(&bucket->waiters.next, __ATOMIC_RELAXED) == &bucket->waiters)
		return 0;

	spin_lock(&bucket->lock);
	list_for_each(waiter, &bucket->waiters, struct waiter, link) {
		if (waiter->word == word && woken < count) {
			list_remove(&waiter->link);
			waiter->woken = true;
			scheduler_wake(waiter->thread);
			woken++;
		}
	}
	spin_unlock(&bucket->lock);
	scheduler_preemption_point();
	return woken;
}

int sleep_until(uint64_t deadline_ns, enum wait_mode mode)
{
	uint32_t never_changes = 0;
	int result;

	/* A late wake for an earlier word at this address can end a wait early. */
	do
		result = wait_on_word(&never_changes, 0, deadline_ns, mode);
	while (result == 0);
	return result == -ETIMEDOUT ? 0 : result;
}

void sleep_ns(uint64_t duration_ns)
{
	sleep_until(clock_now_ns() + duration_ns, WAIT_UNINTERRUPTIBLE);
}

uint32_t condition_ticket(const struct condition *condition)
{
	return __atomic_load_n(&condition->signals, __ATOMIC_ACQUIRE);
}

int condition_wait(struct condition *condition, uint32_t ticket, uint64_t deadline_ns,
                   enum wait_mode mode)
{
	return wait_on_word(&condition->signals, ticket, deadline_ns, mode);
}

void condition_signal(struct condition *condition)
{
	__atomic_fetch_add(&condition->signals, 1, __ATOMIC_RELEASE);
	wake_word(&condition->signals, WAKE_ALL);
}
