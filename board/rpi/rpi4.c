/* The Raspberry Pi 4: the BCM2711. The slot has pins of its own, and GPIO 48 to 53 are Ethernet's.
 */
#include <libfdt.h>

#include "board/board.h"
#include "board/rpi/common.h"
#include "board/rpi/gpio.h"
#include "drivers/irq/gic.h"
#include "drivers/mailbox/mailbox.h"
#include "kernel/device.h"
#include "kernel/log.h"

#define EXPANDER_PIN_SD_1V8   132
#define EXPANDER_PIN_SD_POWER 134
#define VOLTAGE_SETTLE_NS     (5 * NS_PER_MS)
#define USUAL_SD_CLOCK_HZ     100000000

static void start_console(void)
{
	mmio_t gpio = device_map(devicetree_find(-1, "brcm,bcm2711-gpio"), 0);

	rpi_start_console(gpio, gpio_pull_up_bcm2711);
}

static int start_interrupts(void)
{
	int error = gic_probe();

	return error ? error : rpi_attach_console_interrupt();
}

/*
 * The first of the "dma-ranges" of the bus that a device is on, or an empty window. The firmware
 * writes it to suit the chip: early ones reach only the first GiB, and at an offset.
 */
static struct dma_window dma_window_of(int node)
{
	int bus = fdt_parent_offset(devicetree(), node);
	int root = fdt_parent_offset(devicetree(), bus);
	unsigned bus_cells = devicetree_number(bus, "#address-cells", 2);
	unsigned memory_cells = devicetree_number(root, "#address-cells", 2);
	unsigned size_cells = devicetree_number(bus, "#size-cells", 1);
	unsigned count;
	const uint32_t *cells = devicetree_cells(bus, "dma-ranges", &count);

	if (!cells || count < bus_cells + memory_cells + size_cells)
		return (struct dma_window){0};
	return (struct dma_window){
		.bus_start = devicetree_read_cells(cells, bus_cells),
		.start = devicetree_read_cells(cells + bus_cells, memory_cells),
		.size = devicetree_read_cells(cells + bus_cells + memory_cells, size_cells),
	};
}

static int set_card_power(bool on)
{
	return mailbox_set_gpio(EXPANDER_PIN_SD_POWER, on);
}

static void probe_devices(void)
{
	int node = devicetree_find(-1, "brcm,bcm2711-emmc2");
	struct sdhci_config config = {
		.base_clock_hz = mailbox_clock_hz(MAILBOX_CLOCK_EMMC2, USUAL_SD_CLOCK_HZ),
		.dma = dma_window_of(node),
		.set_card_power = set_card_power,
	};

	if (mailbox_set_gpio(EXPANDER_PIN_SD_1V8, false))
		log_message("sdhci: the firmware did not select 3.3 V; trying the card anyway");
	sleep_ns(VOLTAGE_SETTLE_NS);
	rpi_add_sd_card(node, &config);
}

const struct board board_rpi4 = {
	.name = "Raspberry Pi 4",
	.compatible = (const char *const[]){"brcm,bcm2711", NULL},
	.start_console = start_console,
	.start_interrupts = start_interrupts,
	.probe_devices = probe_devices,
	.power_off = rpi_power_off,
	.reboot = rpi_reboot,
};
