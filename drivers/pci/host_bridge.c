/* Reads the bridge's node, which follows the Open Firmware binding for PCI. */
#include "drivers/pci/host_bridge.h"

#include <libfdt.h>

#include "kernel/devicetree.h"
#include "kernel/irq.h"
#include "lib/errno.h"

/* A PCI address is three cells. The first, phys.hi, holds the space and the device's number. */
#define PCI_ADDRESS_CELLS    3
#define PCI_SIZE_CELLS       2
#define PHYS_HI_SPACE(cell)  ((cell) >> 24 & 3)
#define PHYS_HI_DEVICE_SHIFT 11
#define SPACE_MEMORY_32      2

#define ROOT_BUS_SIZE (PCI_CONFIG_SIZE * PCI_DEVICES_PER_BUS * PCI_FUNCTIONS_PER_DEVICE)

/* Each entry of "ranges" is a PCI address, the processor's address and a size. */
static bool find_window(struct host_bridge *bridge)
{
	int parent = fdt_parent_offset(devicetree(), bridge->node);
	unsigned parent_cells = devicetree_number(parent, "#address-cells", 2);
	unsigned entry_cells = PCI_ADDRESS_CELLS + parent_cells + PCI_SIZE_CELLS;
	unsigned left;
	const uint32_t *entry = devicetree_cells(bridge->node, "ranges", &left);

	for (; left >= entry_cells; left -= entry_cells, entry += entry_cells) {
		if (PHYS_HI_SPACE(devicetree_read_cells(entry, 1)) != SPACE_MEMORY_32)
			continue;
		bridge->window_bus_address = devicetree_read_cells(entry, PCI_ADDRESS_CELLS);
		bridge->window_address =
			devicetree_read_cells(entry + PCI_ADDRESS_CELLS, parent_cells);
		bridge->window_size = devicetree_read_cells(
			entry + PCI_ADDRESS_CELLS + parent_cells, PCI_SIZE_CELLS);
		return true;
	}
	return false;
}

bool host_bridge_find(struct host_bridge *bridge)
{
	paddr_t address;
	uint64_t size;

	bridge->node = devicetree_find(-1, "pci-host-ecam-generic");
	if (bridge->node < 0 || !devicetree_is_enabled(bridge->node) || !find_window(bridge))
		return false;
	if (devicetree_reg(bridge->node, 0, &address, &size) || size < ROOT_BUS_SIZE)
		return false;
	bridge->root_bus = mmio_map(address, ROOT_BUS_SIZE);
	return bridge->root_bus != 0;
}

/* An entry of "interrupt-map". The controller's address and an interrupt specifier follow it. */
struct map_entry {
	fdt32_t address[PCI_ADDRESS_CELLS];
	fdt32_t pin;
	fdt32_t controller;
};

#define MAP_ENTRY_CELLS (sizeof(struct map_entry) / sizeof(fdt32_t))

int host_bridge_irq(const struct host_bridge *bridge, unsigned device, unsigned pin)
{
	unsigned left;
	const uint32_t *mask = devicetree_cells(bridge->node, "interrupt-map-mask", &left);
	uint32_t phys_hi = device << PHYS_HI_DEVICE_SHIFT;

	if (left > PCI_ADDRESS_CELLS) {
		phys_hi &= fdt32_to_cpu(mask[0]);
		pin &= fdt32_to_cpu(mask[PCI_ADDRESS_CELLS]);
	}

	const uint32_t *cells = devicetree_cells(bridge->node, "interrupt-map", &left);

	while (left >= MAP_ENTRY_CELLS) {
		const struct map_entry *entry = (const struct map_entry *)cells;
		int controller =
			fdt_node_offset_by_phandle(devicetree(), fdt32_to_cpu(entry->controller));
		size_t specifier =
			MAP_ENTRY_CELLS + devicetree_number(controller, "#address-cells", 0);
		size_t length = specifier + devicetree_number(controller, "#interrupt-cells", 0);

		if (controller < 0 || length > left)
			break;
		if (fdt32_to_cpu(entry->address[0]) == phys_hi && fdt32_to_cpu(entry->pin) == pin)
			return irq_of_specifier(cells + specifier);
		cells += length;
		left -= length;
	}
	return -ENOENT;
}
