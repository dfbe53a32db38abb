/* The firmware's Power State Coordination Interface, version 0.2 or later. */
#pragma once

#include "lib/base.h"

/* Looks for it in the device tree. Without it the calls below fail or do nothing. */
void psci_probe(void);

/* Starts a core at a physical address. Returns 0, -ENODEV or -EIO. */
MUST_CHECK int psci_cpu_on(uint64_t affinity, paddr_t entry);

void psci_system_off(void);
void psci_system_reset(void);
