/* The functions on the root bus, and their configuration space. */
#include "drivers/pci/pci.h"

#include "drivers/pci/host_bridge.h"
#include "kernel/log.h"
#include "lib/errno.h"

#define MAX_FUNCTIONS 32

enum config_register {
	CONFIG_VENDOR_ID = 0x00,
	CONFIG_DEVICE_ID = 0x02,
	CONFIG_COMMAND = 0x04,
	CONFIG_STATUS = 0x06,
	CONFIG_CLASS_CODE = 0x0a,
	CONFIG_HEADER_TYPE = 0x0e,
	CONFIG_BAR0 = 0x10,
	CONFIG_CAPABILITIES = 0x34,
	CONFIG_INTERRUPT_PIN = 0x3d,
};

#define NO_VENDOR             0xffff
#define CLASS_PCI_BRIDGE      0x0604
#define COMMAND_MEMORY_SPACE  BIT(1)
#define COMMAND_BUS_MASTER    BIT(2)
#define STATUS_CAPABILITIES   BIT(4)
#define HEADER_MULTI_FUNCTION BIT(7)
#define BAR_IO_SPACE          BIT(0)
#define BAR_64_BIT            BIT(2)
#define BAR_FLAGS             0xfU
#define CAPABILITY_NEXT       1
#define CAPABILITY_ALIGNMENT  4
#define MAX_CAPABILITIES      48

static struct host_bridge bridge;
static uint64_t window_used;

static struct pci_function functions[MAX_FUNCTIONS];
static unsigned function_count;

static void add_function(mmio_t config, unsigned device)
{
	unsigned pin = mmio_read8(config + CONFIG_INTERRUPT_PIN);
	uint16_t class_code = mmio_read16(config + CONFIG_CLASS_CODE);

	if (class_code == CLASS_PCI_BRIDGE)
		log_message("pci: devices behind the bridge in slot %u are not supported", device);
	if (function_count == MAX_FUNCTIONS) {
		log_message("pci: slot %u is ignored: the limit is %d functions", device,
		            MAX_FUNCTIONS);
		return;
	}
	functions[function_count++] = (struct pci_function){
		.config = config,
		.vendor_id = mmio_read16(config + CONFIG_VENDOR_ID),
		.device_id = mmio_read16(config + CONFIG_DEVICE_ID),
		.class_code = class_code,
		.irq = pin ? host_bridge_irq(&bridge, device, pin) : -ENOENT,
	};
}

static void probe_device(unsigned device)
{
	mmio_t config = bridge.root_bus + PCI_CONFIG_SIZE * PCI_FUNCTIONS_PER_DEVICE * device;

	if (mmio_read16(config + CONFIG_VENDOR_ID) == NO_VENDOR)
		return;

	bool several = mmio_read8(config + CONFIG_HEADER_TYPE) & HEADER_MULTI_FUNCTION;

	for (unsigned i = 0; i < (several ? PCI_FUNCTIONS_PER_DEVICE : 1);
	     i++, config += PCI_CONFIG_SIZE)
		if (mmio_read16(config + CONFIG_VENDOR_ID) != NO_VENDOR)
			add_function(config, device);
}

void pci_probe(void)
{
	if (!host_bridge_find(&bridge))
		return;
	for (unsigned device = 0; device < PCI_DEVICES_PER_BUS; device++)
		probe_device(device);
}

struct pci_function *pci_function_at(unsigned index)
{
	return index < function_count ? &functions[index] : NULL;
}

static mmio_t bar_register(const struct pci_function *function, unsigned bar)
{
	return function->config + CONFIG_BAR0 + bar * sizeof(uint32_t);
}

/* Gives a BAR the next free part of the window that is aligned to its size. */
static int place_bar(struct pci_function *function, unsigned bar, uint64_t size)
{
	uint64_t bus_address = ALIGN_UP(bridge.window_bus_address + window_used, size);
	uint64_t offset = bus_address - bridge.window_bus_address;

	if (offset + size > bridge.window_size)
		return -ENOSPC;
	window_used = offset + size;
	function->bars[bar].address = bridge.window_address + offset;
	function->bars[bar].size = size;
	mmio_write32(bar_register(function, bar), bus_address);
	return 0;
}

int pci_enable(struct pci_function *function)
{
	/* A boot loader may have left the function decoding, which it must not while BARs move. */
	mmio_write16(function->config + CONFIG_COMMAND, 0);

	for (unsigned bar = 0; bar < PCI_BAR_COUNT; bar++) {
		/* The address bits that stay zero give the size. */
		mmio_write32(bar_register(function, bar), UINT32_MAX);
		uint32_t bits = mmio_read32(bar_register(function, bar));

		if (!bits || (bits & BAR_IO_SPACE))
			continue;
		if (place_bar(function, bar, (uint64_t) ~(bits & ~BAR_FLAGS) + 1))
			return -ENOSPC;
		if (bits & BAR_64_BIT)
			mmio_write32(bar_register(function, ++bar), 0);
	}
	mmio_write16(function->config + CONFIG_COMMAND, COMMAND_MEMORY_SPACE | COMMAND_BUS_MASTER);
	return 0;
}

mmio_t pci_map_bar(const struct pci_function *function, unsigned bar, size_t offset, size_t bytes)
{
	if (bar >= PCI_BAR_COUNT || offset + bytes > function->bars[bar].size)
		return 0;
	return mmio_map(function->bars[bar].address + offset, bytes);
}

unsigned pci_next_capability(const struct pci_function *function, uint8_t id, unsigned previous)
{
	unsigned link = previous ? previous + CAPABILITY_NEXT : CONFIG_CAPABILITIES;

	if (!(mmio_read16(function->config + CONFIG_STATUS) & STATUS_CAPABILITIES))
		return 0;
	for (unsigned i = 0; i < MAX_CAPABILITIES; i++) {
		unsigned offset =
			ALIGN_DOWN(mmio_read8(function->config + link), CAPABILITY_ALIGNMENT);

		if (!offset || mmio_read8(function->config + offset) == id)
			return offset;
		link = offset + CAPABILITY_NEXT;
	}
	return 0;
}
