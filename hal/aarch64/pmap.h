/*
 * Programs' page tables: the MMU as mm/ sees it.
 *
 * One encoding serves CPUs that keep the access and dirty flags and those that do not. A page is
 * writable if it has DBM, and dirty if it is also not read-only. Hardware that knows DBM lifts the
 * read-only bit at the first write, and sets AF at the first access. Other hardware faults, and
 * pmap_settle_fault() makes the same change.
 */
#pragma once

#include <ebb/host.h>

#include "lib/base.h"

struct pmap;

/* The operations for struct ebb_config. */
extern const struct ebb_pmap_ops pmap_operations;

struct pmap_setup {
	struct ebb *memory;             /* where tables come from */
	bool hardware_flags;            /* needs cpu_features.hardware_flags */
	void (*send_ipi)(unsigned cpu); /* must lead to pmap_leave_if_retired() there */
};

void pmap_init(const struct pmap_setup *setup);

/* Run by each core: drops the boot-time identity map and chooses who keeps the flags. */
void pmap_init_cpu(void);

/* An empty address space, or NULL. May wait for memory. */
MUST_CHECK struct pmap *pmap_create(void);

/* Frees a pmap that is empty and that no thread has. Interrupts must be enabled. */
void pmap_destroy(struct pmap *pmap);

/* Makes a pmap, or none, this core's user address space. Free if it is already. Interrupts are
 * masked. */
void pmap_activate(struct pmap *pmap);

/* A core keeps its last address space while kernel threads run. This drops it if it is being
 * destroyed. */
void pmap_leave_if_retired(void);

/*
 * Deals with an access-flag or permission fault on the active pmap, if its mapping allows `access`.
 * Returns false if the fault is for mm/. Interrupts are masked.
 */
bool pmap_settle_fault(struct pmap *pmap, uaddr_t address, enum ebb_access access);

struct pmap_counters {
	bool hardware_flags;
	uint64_t
		af_faults; /* faults that set the access flag, and for a write the dirty flag too */
	uint64_t dirty_faults; /* faults that set only the dirty flag */
};

void pmap_get_counters(struct pmap_counters *counters);
