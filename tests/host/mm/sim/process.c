/* Creates and ends simulated processes, and takes their faults. */
#include "tests/host/mm/sim/process.h"

#include "mm/object/address_space.h"

#include <stdlib.h>

/* A page may be stolen again before it is used, but not for ever. */
#define MOST_FAULTS_PER_ACCESS 10000

_Thread_local struct sim_process *sim_current;

static struct sim_process *process_without_space(struct sim *sim)
{
	struct sim_process *process = sim_allocate(sizeof(*process));

	process->sim = sim;
	sim_mmu_init(&process->mmu, sim);
	return process;
}

/* The process with its space, or NULL and no process if there is no space. */
static struct sim_process *give_space(struct sim_process *process, struct ebb_space *space)
{
	process->space = space;
	if (space)
		return process;
	sim_exit(process);
	return NULL;
}

struct sim_process *sim_spawn(struct sim *sim)
{
	static const struct ebb_layout layout = {SIM_SPACE_START, SIM_SEARCH_START, SIM_SPACE_END,
	                                         0};
	struct sim_process *process = process_without_space(sim);

	return give_space(process, ebb_space_create(sim->mm, &layout, &process->mmu, process));
}

struct sim_process *sim_fork(struct sim_process *parent)
{
	struct sim_process *child = process_without_space(parent->sim);

	return give_space(child, ebb_space_fork(parent->space, &child->mmu, child));
}

void sim_hold_space(struct sim_process *process, bool held)
{
	(held ? ebb_write_lock : ebb_write_unlock)(process->sim->mm, &process->space->lock);
}

void sim_exit(struct sim_process *process)
{
	if (process->space)
		ebb_space_destroy(process->space);
	sim_mmu_destroy(&process->mmu);
	free(process);
}

int sim_access(struct sim_process *process, ebb_vaddr_t vaddr, void *buffer, size_t bytes,
               unsigned access)
{
	unsigned faults = 0;

	while (!sim_mmu_access(&process->mmu, vaddr, buffer, bytes, access)) {
		sim_require(++faults < MOST_FAULTS_PER_ACCESS, "endless faults at %#zx",
		            (size_t)vaddr);
		sim_current = process;
		int error = ebb_fault(process->space, vaddr, access);
		sim_current = NULL;
		if (error)
			return error;
	}
	if (faults && process->sim->options.fault_ns)
		sim_run(process->sim, process->sim->options.fault_ns);
	return 0;
}
