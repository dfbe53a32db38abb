/* The Raspberry Pi 3B, 3B+ and Zero 2 W: the BCM2837. */
#include "board/board.h"
#include "board/rpi/common.h"
#include "board/rpi/gpio.h"
#include "drivers/irq/bcm2836.h"
#include "drivers/mailbox/mailbox.h"
#include "kernel/device.h"

#define PIN_WIFI_FIRST   34
#define PIN_WIFI_LAST    39
#define PIN_SLOT_CLOCK   48
#define PIN_SLOT_COMMAND 49
#define PIN_SLOT_LAST    53

/* The fastest rate that firmware gives the controller: a wrong guess only slows the card. */
#define HIGHEST_SD_CLOCK_HZ 250000000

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

/* The node's status does not matter: it describes the wiring that we have just undone. */
static void probe_devices(void)
{
	struct sdhci_config config = {
		.base_clock_hz = mailbox_clock_hz(MAILBOX_CLOCK_EMMC, HIGHEST_SD_CLOCK_HZ),
		.ignore_capabilities = true,
	};

	if (gpio)
		route_slot_to_sdhci();
	rpi_add_sd_card(devicetree_find(-1, "brcm,bcm2835-sdhci"), &config);
}

const struct board board_rpi3 = {
	.name = "Raspberry Pi 3",
	.compatible = (const char *const[]){"brcm,bcm2837", NULL},
	.make_devicetree = rpi3_devicetree_from_atags,
	.start_console = start_console,
	.start_interrupts = start_interrupts,
	.probe_devices = probe_devices,
	.power_off = rpi_power_off,
	.reboot = rpi_reboot,
};
