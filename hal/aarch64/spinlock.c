/* Spinlocks. Interrupts stay masked from a core's first lock until it has released its last. */
#include "hal/aarch64/spinlock.h"

#include "hal/aarch64/cpu.h"
#include "lib/panic.h"

static struct ALIGNED(CACHE_LINE_SIZE) nesting {
	unsigned depth;
	bool interrupts_were_enabled;
} nesting[MAX_CPUS];

/* The exclusive load arms the monitor, so the holder's release ends the WFE. */
static void wait_until_free(struct spinlock *lock)
{
	uint32_t holder;

	__asm__ volatile("ldxr %w0, %1" : "=r"(holder) : "Q"(lock->holder));
	if (holder)
		__asm__ volatile("wfe");
}

void spin_lock(struct spinlock *lock)
{
	bool were_enabled = interrupts_disable();
	unsigned cpu = cpu_id();
	uint32_t holder = 0;

	if (nesting[cpu].depth++ == 0)
		nesting[cpu].interrupts_were_enabled = were_enabled;
	while (!__atomic_compare_exchange_n(&lock->holder, &holder, cpu + 1, false,
	                                    __ATOMIC_ACQUIRE, __ATOMIC_RELAXED)) {
		ASSERT(holder != cpu + 1);
		wait_until_free(lock);
		holder = 0;
	}
}

void spin_unlock(struct spinlock *lock)
{
	unsigned cpu = cpu_id();

	ASSERT(lock->holder == cpu + 1);
	__atomic_store_n(&lock->holder, 0, __ATOMIC_RELEASE);
	if (--nesting[cpu].depth == 0)
		interrupts_restore(nesting[cpu].interrupts_were_enabled);
}
