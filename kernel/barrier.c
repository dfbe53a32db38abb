#include "kernel/barrier.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/sysreg.h"
#include "kernel/irq.h"

/* Requests are numbered. Each core notes the latest that it has served. */
static uint64_t requested;
static uint64_t served[MAX_CPUS];

void barrier_serve(void)
{
	uint64_t latest = __atomic_load_n(&requested, __ATOMIC_RELAXED);

	if (served[cpu_id()] == latest)
		return;
	dmb(ish);
	__atomic_store_n(&served[cpu_id()], latest, __ATOMIC_RELAXED);
}

void barrier_on_all_cores(void)
{
	unsigned cores = cpu_count();

	interrupts_disable();
	dmb(ish);

	uint64_t number = __atomic_add_fetch(&requested, 1, __ATOMIC_RELAXED);

	barrier_serve();
	for (unsigned cpu = 0; cpu < cores; cpu++)
		if (cpu != cpu_id())
			irq_send_ipi(cpu);
	interrupts_enable();

	for (unsigned cpu = 0; cpu < cores; cpu++)
		while (__atomic_load_n(&served[cpu], __ATOMIC_RELAXED) < number)
			__asm__ volatile("yield");
	dmb(ish);
}
