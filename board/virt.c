/* QEMU's virt board, and any other that has a PL011, a GIC and PSCI. */
#include "board/board.h"
#include "drivers/irq/gic.h"
#include "drivers/pci/pci.h"
#include "drivers/sdhci/sdhci.h"
#include "drivers/uart/pl011.h"
#include "drivers/virtio_blk/virtio_blk.h"
#include "kernel/console.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/psci.h"
#include "kernel/wall_clock.h"

#define PL031_DR 0 /* seconds since 1970 */

/* The first such device that is ours to use: those of the secure world are disabled. */
static int find_enabled(const char *compatible)
{
	int node = -1;

	do
		node = devicetree_find(node, compatible);
	while (node >= 0 && !devicetree_is_enabled(node));
	return node;
}

static void start_console(void)
{
	mmio_t registers = device_map(find_enabled("arm,pl011"), 0);

	if (registers)
		pl011_start_console(registers, 0);
}

static int start_interrupts(void)
{
	int error = gic_probe();

	if (error)
		return error;

	int irq = irq_of_node(find_enabled("arm,pl011"), 0);

	return irq < 0 ? irq : console_attach_interrupt((unsigned)irq);
}

static void probe_devices(void)
{
	mmio_t rtc = device_map(find_enabled("arm,pl031"), 0);

	if (rtc)
		wall_clock_set(mmio_read32(rtc + PL031_DR) * NS_PER_SECOND);
	pci_probe();
	virtio_blk_probe();
	sdhci_pci_probe();
	sdhci_devicetree_probe();
}

const struct board board_virt = {
	.name = "virt",
	.compatible = (const char *const[]){"linux,dummy-virt", NULL},
	.start_console = start_console,
	.start_interrupts = start_interrupts,
	.probe_devices = probe_devices,
	.power_off = psci_system_off,
	.reboot = psci_system_reset,
};
