/* A generic ECAM host bridge, as the device tree describes it. */
#pragma once

#include "hal/aarch64/mmio.h"

#define PCI_DEVICES_PER_BUS      32
#define PCI_FUNCTIONS_PER_DEVICE 8
#define PCI_CONFIG_SIZE          4096UL

struct host_bridge {
	int node;
	mmio_t root_bus; /* the configuration spaces of its functions, one after another */

	/* The window for 32-bit memory BARs, as the bus and as the processor see it. */
	uint64_t window_bus_address;
	paddr_t window_address;
	uint64_t window_size;
};

/* False if the machine has no usable bridge. */
bool host_bridge_find(struct host_bridge *bridge);

/* The interrupt line to which a device's pin (1 for INTA) is wired, or a negative errno. */
int host_bridge_irq(const struct host_bridge *bridge, unsigned device, unsigned pin);
