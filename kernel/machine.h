/* What the device tree says of memory and processors. Like devicetree.h, it runs on the host. */
#pragma once

#include "hal/aarch64/cpu.h"

#define MAX_MEMORY_RANGES 32
#define MAX_DOMAINS       4 /* further NUMA nodes share these */

struct memory_range {
	paddr_t start, end;
	unsigned domain;
};

struct memory_ranges {
	struct memory_range range[MAX_MEMORY_RANGES];
	unsigned count;
};

enum cpu_start_method {
	CPU_START_NONE,
	CPU_START_PSCI,
	CPU_START_SPIN_TABLE,
};

struct machine_cpu {
	uint64_t affinity; /* as in MPIDR_EL1 */
	enum cpu_start_method method;
	paddr_t release_address; /* for a spin table */
	unsigned domain;
};

struct machine {
	const char *model;
	struct memory_ranges ram;    /* all that may be mapped, in whole pages, in address order */
	struct memory_ranges usable; /* the same less reservations, the initrd among them */
	unsigned domain_count;       /* domains are numbered from 0, and each has memory */
	paddr_t initrd_start;
	size_t initrd_size; /* 0 if there is none; else read it at phys_to_virt(initrd_start) */
	const char *bootargs;
	size_t bootargs_length;
	struct machine_cpu cpu[MAX_CPUS];
	unsigned cpu_count;
};

extern struct machine machine;

/* Fills in `machine` from the device tree. Returns 0, or -ENOMEM if the tree declares no RAM. */
MUST_CHECK int machine_discover(void);

/* Makes other bytes the initrd, which must be usable RAM, and makes the old one's pages usable. */
void machine_replace_initrd(paddr_t start, size_t size);

/* Whether all of [start, end) lies in a set of ranges. */
bool memory_ranges_contain(const struct memory_ranges *ranges, paddr_t start, paddr_t end);

/* Takes every page that [start, end) touches out of a set of ranges. */
void memory_ranges_remove(struct memory_ranges *ranges, paddr_t start, paddr_t end);
