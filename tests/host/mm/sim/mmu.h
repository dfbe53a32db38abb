/*
 * The simulated MMU: one address space's page tables, and its entries in each core's TLB.
 *
 * It takes every liberty that <ebb/host.h> allows. A TLB entry serves accesses, without setting
 * any flag, until flush() or another page displaces it. Tables live in frames from mm/.
 */
#pragma once

#include "tests/host/mm/sim/machine.h"

#define SIM_TLB_ENTRIES 64

struct sim_tlb {
	pthread_mutex_t lock; /* held for a whole access, so a flush waits for it to end */
	struct sim_tlb_entry {
		ebb_vaddr_t vaddr;
		uint64_t entry; /* as in a table; 0 if unused */
	} entries[SIM_TLB_ENTRIES];
};

/* Lock order: flush_lock, a TLB's lock, table_lock. */
struct sim_mmu {
	struct sim *sim;
	pthread_mutex_t flush_lock;
	struct sim_tlb tlbs[SIM_CPUS];

	pthread_mutex_t table_lock;
	struct ebb_frame *tables; /* by address; `data` is NULL where there is none */
	size_t table_slots;
	_Atomic size_t table_frames;
	size_t mappings;
	size_t code_syncs; /* pages that an instruction cache would have had to be told of */
	size_t flushes;    /* calls, needed or not */
	bool needs_flush;
};

extern const struct ebb_pmap_ops sim_pmap_ops;
extern const struct ebb_pmap_ops sim_minimal_pmap_ops; /* without the optional operations */

void sim_mmu_init(struct sim_mmu *mmu, struct sim *sim);

/* Nothing may be mapped any more. */
void sim_mmu_destroy(struct sim_mmu *mmu);

/*
 * As core sim_cpu, copy between `buffer` and memory within one page: to memory if `access` is
 * EBB_WRITE, else from it. Returns false for a fault.
 */
bool sim_mmu_access(struct sim_mmu *mmu, ebb_vaddr_t vaddr, void *buffer, size_t bytes,
                    unsigned access);

/* The state of a page's mapping, as the pmap operations give it, without touching the page. */
unsigned sim_mmu_state(struct sim_mmu *mmu, ebb_vaddr_t vaddr);

/* Whether some core can still use a frame, or write to one unnoticed, against the tables. */
bool sim_mmu_has_stale_rights(struct sim_mmu *mmu);
