/* The Raspberry Pi 3B, 3B+, Zero 2 W and Compute Module 3: the BCM2837. */
#include "board/board.h"
#include "board/rpi/common.h"
#include "board/rpi/gpio.h"
#include "drivers/irq/bcm2836.h"
#include "drivers/mailbox/mailbox.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/log.h"

#define PIN_WIFI_FIRST   34
#define PIN_WIFI_LAST    39
#define PIN_SLOT_CLOCK   48
#define PIN_SLOT_COMMAND 49
#define PIN_SLOT_LAST    53

/* The fastest rate that firmware gives the controller: a wrong guess only slows the card. */
#define HIGHEST_SD_CLOCK_HZ 250000000

#define SD_DATA_PORT    0x7e300020 /* as the DMA engine sees it */
#define SD_REQUEST_LINE 11

static mmio_t gpio;

static void start_console(void)
{
	gpio = device_map(devicetree_find(-1, "brcm,bcm2835-gpio"), 0);
	rpi_start_console(gpio, gpio_pull_up_bcm2837);
}

static int start_interrupts(void)
{
	int error = bcm2836_irq_probe();

	return error ? error : rpi_attach_console_interrupt();
}

/*
 * Loaders leave the slot on the chip's other SD controller, which follows no standard, and the
 * SDHCI on Wi-Fi. QEMU moves the card over only if the slot's pins become inputs on the way.
 */
static void route_slot_to_sdhci(void)
{
	gpio_set_function(gpio, PIN_WIFI_FIRST, PIN_WIFI_LAST, GPIO_INPUT);
	gpio_set_function(gpio, PIN_SLOT_CLOCK, PIN_SLOT_LAST, GPIO_INPUT);
	for (unsigned pin = PIN_SLOT_COMMAND; pin <= PIN_SLOT_LAST; pin++)
		gpio_pull_up_bcm2837(gpio, pin);
	gpio_set_function(gpio, PIN_SLOT_CLOCK, PIN_SLOT_LAST, GPIO_ALT3);
}

/* The SD controller has no DMA of its own. Returns a channel that serves it, or NULL. */
static struct bcm2835_dma *claim_dma_channel(void)
{
	static struct bcm2835_dma channel;
	int node = devicetree_find(-1, "brcm,bcm2835-dma");
	uint32_t free_channels = devicetree_number(node, "brcm,dma-channel-mask", UINT32_MAX) &
	                         mailbox_free_dma_channels();

	channel.port_address = SD_DATA_PORT;
	channel.request_line = SD_REQUEST_LINE;
	if (bcm2835_dma_init(&channel, device_map(node, 0), free_channels) == 0)
		return &channel;
	log_message("sdhci: no DMA channel is to be had; the processor will move the data");
	return NULL;
}

/* The node's status and bus width do not matter: they describe the wiring that we undo. */
static void probe_devices(void)
{
	int node = devicetree_find(-1, "brcm,bcm2835-sdhci");

	rpi_raise_cpu_clock();
	rpi_power_sd_controller();
	if (gpio)
		route_slot_to_sdhci();
	rpi_add_sd_card(&(struct sdhci_config){
		.registers = device_map(node, 0),
		.irq = irq_of_node(node, 0),
		.dma = BCM2835_DMA_WINDOW,
		.channel = claim_dma_channel(),
		.base_clock_hz = mailbox_clock_hz(MAILBOX_CLOCK_EMMC, HIGHEST_SD_CLOCK_HZ),
		.ignore_capabilities = true,
	});
}

const struct board board_rpi3 = {
	.name = "Raspberry Pi 3",
	.compatible = (const char *const[]){"brcm,bcm2837", NULL},
	.make_devicetree = rpi3_devicetree_from_atags,
	.start_console = start_console,
	.start_interrupts = start_interrupts,
	.probe_devices = probe_devices,
	.read_health = rpi_read_health,
	.power_off = rpi_power_off,
	.reboot = rpi_reboot,
};
