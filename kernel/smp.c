/* Secondary cores, released by PSCI or through a spin table. */
#include "kernel/smp.h"

#include "hal/aarch64/address.h"
#include "hal/aarch64/cache.h"
#include "hal/aarch64/mmio.h"
#include "hal/aarch64/pmap.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "kernel/machine.h"
#include "kernel/psci.h"
#include "kernel/scheduler.h"
#include "kernel/wait.h"
#include "lib/errno.h"

#define START_TIMEOUT_NS (10 * NS_PER_SECOND)

/* boot/entry.S starts a core at secondary_entry, gives it this stack and calls secondary_main(). */
extern const char secondary_entry[];
void *secondary_stack;
NORETURN void secondary_main(void);

static struct condition joined;

void smp_join(void)
{
	pmap_init_cpu();
	scheduler_init_cpu();
	irq_start_cpu();
	cpu_set_started();
}

void secondary_main(void)
{
	cpu_init(cpu_count());
	smp_join();
	condition_signal(&joined);
	scheduler_idle();
}

/* The parked core polls the word with its caches off, between WFEs. */
static int release_from_spin_table(paddr_t word, paddr_t entry)
{
	bool in_ram = memory_ranges_contain(&machine.ram, word, word + sizeof(entry));
	mmio_t mapped = in_ram ? (mmio_t)phys_to_virt(word) : mmio_map(word, sizeof(entry));

	if (!mapped || word % sizeof(entry))
		return -EINVAL;
	mmio_write64(mapped, entry);
	cache_clean_and_invalidate((void *)mapped, sizeof(entry));
	cpu_send_event();
	return 0;
}

static int release(const struct machine_cpu *cpu)
{
	paddr_t entry = virt_to_phys(secondary_entry);

	if (cpu->method == CPU_START_PSCI)
		return psci_cpu_on(cpu->affinity, entry);
	if (cpu->method == CPU_START_SPIN_TABLE)
		return release_from_spin_table(cpu->release_address, entry);
	return -EOPNOTSUPP;
}

static int start_cpu(const struct machine_cpu *cpu)
{
	struct thread *idle = thread_create("idle", PRIORITY_USER, NULL, NULL);
	uint64_t deadline_ns = clock_now_ns() + START_TIMEOUT_NS;
	uint32_t ticket = condition_ticket(&joined);

	if (!idle)
		return -ENOMEM;
	secondary_stack = idle;
	dma_barrier();

	int error = release(cpu);

	if (error)
		thread_join(idle);
	while (!error && condition_ticket(&joined) == ticket)
		error = condition_wait(&joined, ticket, deadline_ns, WAIT_UNINTERRUPTIBLE);
	return error;
}

void smp_start(void)
{
	for (unsigned i = 0; i < machine.cpu_count && cpu_count() < MAX_CPUS; i++) {
		const struct machine_cpu *cpu = &machine.cpu[i];
		int error = cpu->affinity == cpu_affinity(0) ? 0 : start_cpu(cpu);

		if (error)
			log_message("smp: core %#lx did not start: %s", cpu->affinity,
			            error_text(error));
		/* It may yet arrive, and must not find another core's stack. */
		if (error == -ETIMEDOUT)
			break;
	}
}
