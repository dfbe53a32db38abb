/*
 * The Raspberry Pi 4, Pi 400 and Compute Module 4: the BCM2711. The slot, or the module's eMMC, has
 * pins of its own, and GPIO 48 to 53 are Ethernet's.
 */
#include "board/board.h"
#include "board/rpi/common.h"
#include "board/rpi/gpio.h"
#include "drivers/irq/gic.h"
#include "drivers/mailbox/mailbox.h"
#include "kernel/device.h"
#include "kernel/log.h"

#define EXPANDER_PIN_SD_1V8   132
#define EXPANDER_PIN_SHUTDOWN 133 /* on the Pi 400; the others use it for a camera */
#define EXPANDER_PIN_SD_POWER 134
#define VOLTAGE_SETTLE_NS     (5 * NS_PER_MS)
#define USUAL_SD_CLOCK_HZ     100000000

static bool has_power_switch;

static void start_console(void)
{
	mmio_t gpio = device_map(devicetree_find(-1, "brcm,bcm2711-gpio"), 0);

	has_power_switch = devicetree_is_compatible(0, "raspberrypi,400");
	rpi_start_console(gpio, gpio_pull_up_bcm2711);
}

static int start_interrupts(void)
{
	int error = gic_probe();

	return error ? error : rpi_attach_console_interrupt();
}

static int set_card_power(bool on)
{
	return mailbox_set_gpio(EXPANDER_PIN_SD_POWER, on);
}

/* The firmware writes the bus's "dma-ranges" to suit the chip: early ones reach only 1 GiB. */
static void probe_devices(void)
{
	struct sdhci_config config = sdhci_config_of(devicetree_find(-1, "brcm,bcm2711-emmc2"));

	rpi_raise_cpu_clock();
	rpi_power_sd_controller();
	if (mailbox_set_gpio(EXPANDER_PIN_SD_1V8, false))
		log_message("sdhci: the firmware did not select 3.3 V; trying the card anyway");
	sleep_ns(VOLTAGE_SETTLE_NS);
	config.base_clock_hz = mailbox_clock_hz(MAILBOX_CLOCK_EMMC2, USUAL_SD_CLOCK_HZ);
	config.needs_auto_cmd12 = true;
	config.set_card_power = set_card_power;
	rpi_add_sd_card(&config);
}

static void power_off(void)
{
	if (has_power_switch && mailbox_set_gpio(EXPANDER_PIN_SHUTDOWN, true) == 0)
		clock_delay_ns(NS_PER_SECOND);
	rpi_power_off();
}

const struct board board_rpi4 = {
	.name = "Raspberry Pi 4",
	.compatible = (const char *const[]){"brcm,bcm2711", NULL},
	.start_console = start_console,
	.start_interrupts = start_interrupts,
	.probe_devices = probe_devices,
	.read_health = rpi_read_health,
	.power_off = power_off,
	.reboot = rpi_reboot,
};
