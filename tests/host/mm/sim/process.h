/* Simulated processes: an address space with its MMU, and accesses that fault as a program's do. */
#pragma once

#include "tests/host/mm/sim/mmu.h"

#define SIM_SPACE_START  ((ebb_vaddr_t)0x10000)
#define SIM_SEARCH_START ((ebb_vaddr_t)0x10000000)
#define SIM_SPACE_END    ((ebb_vaddr_t)1 << (sizeof(void *) == 8 ? 41 : 31))

struct sim_process {
	struct sim *sim;
	struct ebb_space *space;
	struct sim_mmu mmu;
	struct ebb_object *open_file; /* for visit_files(); or NULL */
	_Atomic bool is_killed;
	char kill_reason[256];
};

/* The process for which the calling thread is taking a fault, or NULL. */
extern _Thread_local struct sim_process *sim_current;

/* Both return NULL if mm/ has no memory. */
struct sim_process *sim_spawn(struct sim *sim);
struct sim_process *sim_fork(struct sim_process *parent);

void sim_exit(struct sim_process *process);

/* Takes or drops the lock of its space, as a thread that is held up inside a call would. */
void sim_hold_space(struct sim_process *process, bool held);

/* As sim_mmu_access(), but resolves faults. Returns 0 or the error of ebb_fault(). */
int sim_access(struct sim_process *process, ebb_vaddr_t vaddr, void *buffer, size_t bytes,
               unsigned access);
