/* From a device-tree node to a device's registers. */
#pragma once

#include "hal/aarch64/mmio.h"
#include "kernel/devicetree.h"

/* Maps entry `index` of a node's "reg". Returns 0 if there is no such node or entry. */
static inline mmio_t device_map(int node, unsigned index)
{
	paddr_t address;
	uint64_t size;

	return devicetree_reg(node, index, &address, &size) == 0 ? mmio_map(address, size) : 0;
}
