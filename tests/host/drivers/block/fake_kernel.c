/* As much of the kernel as the block layer needs, for one thread that never sleeps. */
#include "tests/host/drivers/block/fake_kernel.h"

#include <assert.h>
#include <stdlib.h>

#include "hal/aarch64/address.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/log.h"
#include "kernel/mutex.h"
#include "kernel/scheduler.h"
#include "kernel/thread.h"
#include "kernel/wait.h"

struct fake_kernel fake_kernel;

paddr_t virt_to_phys(const void *address)
{
	return (uintptr_t)address;
}

void mutex_lock(struct mutex *mutex)
{
	assert(!mutex->state);
	mutex->state = 1;
}

void mutex_unlock(struct mutex *mutex)
{
	assert(mutex->state);
	mutex->state = 0;
}

void spin_lock(struct spinlock *lock)
{
	assert(!lock->holder);
	lock->holder = 1;
}

void spin_unlock(struct spinlock *lock)
{
	assert(lock->holder);
	lock->holder = 0;
}

void log_message(const char *format, ...)
{
	fake_kernel.messages++;
}

void log_limited(struct log_limit *limit, const char *format, ...)
{
}

/* Tests do the work of a disk's thread themselves. */
struct thread *thread_create(const char *name, enum thread_priority priority,
                             void (*entry)(void *argument), void *argument)
{
	static struct thread never_runs;

	return &never_runs;
}

void thread_start(struct thread *thread)
{
}

void thread_join(struct thread *thread)
{
}

void scheduler_set_idle_poll(bool (*poll)(void))
{
}

void sleep_ns(uint64_t duration_ns)
{
	abort();
}

int wait_on_word(const uint32_t *word, uint32_t expected, uint64_t deadline_ns, enum wait_mode mode)
{
	fake_kernel.on_wait();
	return 0;
}

unsigned wake_word(const uint32_t *word, unsigned count)
{
	return 0;
}

uint32_t condition_ticket(const struct condition *condition)
{
	return condition->signals;
}

int condition_wait(struct condition *condition, uint32_t ticket, uint64_t deadline_ns,
                   enum wait_mode mode)
{
	abort();
}

void condition_signal(struct condition *condition)
{
	condition->signals++;
}
