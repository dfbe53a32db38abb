#include "board/rpi/common.h"

#include "board/rpi/gpio.h"
#include "drivers/mailbox/mailbox.h"
#include "drivers/sdhci/sd_disk.h"
#include "drivers/uart/pl011.h"
#include "kernel/console.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/log.h"

/* Not by stdout-path, which names the mini UART, nor by kind: a Pi 4 has five PL011s. */
#define UART_PATH           "/soc/serial@7e201000"
#define USUAL_UART_CLOCK_HZ 48000000

#define PIN_HEADER_TX    14
#define PIN_HEADER_RX    15
#define PIN_BLUETOOTH_TX 32
#define PIN_BLUETOOTH_RX 33

/* The power manager. A write without the password is ignored. */
#define PM_PASSWORD         0x5a000000
#define PM_PASSWORD_MASK    0xff000000
#define PM_RSTC             0x1c
#define RSTC_ACTION_MASK    0x30
#define RSTC_FULL_RESET     0x20
#define PM_RSTS             0x20
#define RSTS_PARTITION_MASK 0x555 /* where the firmware is to boot from, in every other bit */
#define RSTS_PARTITION_HALT 0x555
#define PM_WDOG             0x24
#define WDOG_SOON           10 /* in 65536ths of a second */

/* The firmware's word of throttling flags has enum board_trouble twice. */
#define TROUBLES_MASK             0xf
#define TROUBLES_SINCE_BOOT_SHIFT 16

static mmio_t power_manager;

/* The firmware gives the PL011 to Bluetooth. With two RX pins selected, input would be garbled. */
static void route_uart_to_header(mmio_t gpio, void (*pull_up)(mmio_t gpio, unsigned pin))
{
	gpio_set_function(gpio, PIN_BLUETOOTH_TX, PIN_BLUETOOTH_RX, GPIO_INPUT);
	pull_up(gpio, PIN_HEADER_RX); /* with no cable, it must idle rather than pick up noise */
	gpio_set_function(gpio, PIN_HEADER_TX, PIN_HEADER_RX, GPIO_ALT0);
}

void rpi_find_mailbox(void)
{
	mailbox_init(device_map(devicetree_find(-1, "brcm,bcm2835-mbox"), 0));
}

void rpi_start_console(mmio_t gpio, void (*pull_up)(mmio_t gpio, unsigned pin))
{
	mmio_t uart = device_map(devicetree_find_path(UART_PATH), 0);

	rpi_find_mailbox();
	power_manager = device_map(devicetree_find(-1, "brcm,bcm2835-pm-wdt"), 0);
	if (gpio)
		route_uart_to_header(gpio, pull_up);
	if (uart)
		pl011_start_console(uart,
		                    mailbox_clock_hz(MAILBOX_CLOCK_UART, USUAL_UART_CLOCK_HZ));
}

int rpi_attach_console_interrupt(void)
{
	int irq = irq_of_node(devicetree_find_path(UART_PATH), 0);

	return irq < 0 ? irq : console_attach_interrupt(irq);
}

/* The firmware starts the processor at its slowest, and slows it again by itself if it gets hot. */
void rpi_raise_cpu_clock(void)
{
	uint32_t max_hz = mailbox_max_clock_hz(MAILBOX_CLOCK_ARM);

	if (!max_hz || mailbox_set_clock_hz(MAILBOX_CLOCK_ARM, max_hz))
		log_message(
			"cpu: the firmware did not raise the clock; it may stay at its slowest");
	else
		log_detail("cpu: clock at %u MHz",
		           mailbox_clock_hz(MAILBOX_CLOCK_ARM, 0) / 1000000);
}

struct board_health rpi_read_health(void)
{
	uint32_t flags;
	struct board_health health = {
		.cpu_hz = mailbox_measured_clock_hz(MAILBOX_CLOCK_ARM),
		.max_cpu_hz = mailbox_max_clock_hz(MAILBOX_CLOCK_ARM),
	};

	health.has_temperature = mailbox_temperature(&health.millidegrees) == 0;
	health.has_troubles = mailbox_throttling(&flags) == 0;
	health.troubles_now = flags & TROUBLES_MASK;
	health.troubles_since_boot = flags >> TROUBLES_SINCE_BOOT_SHIFT & TROUBLES_MASK;
	return health;
}

void rpi_power_sd_controller(void)
{
	if (mailbox_power_on(MAILBOX_DEVICE_SD))
		log_message("sdhci: the firmware did not power the controller; trying it anyway");
}

void rpi_add_sd_card(const struct sdhci_config *config)
{
	static struct sdhci controller;
	struct sd_host *host = sdhci_init(&controller, config);

	if (host)
		sd_disk_add(host);
}

static void update_power_manager(unsigned offset, uint32_t mask, uint32_t value)
{
	uint32_t kept = mmio_read32(power_manager + offset) & ~(mask | PM_PASSWORD_MASK);

	mmio_write32(power_manager + offset, PM_PASSWORD | kept | value);
}

/* Lets the watchdog reset the chip, leaving word for the firmware of what to do next. */
static void reset_into(uint32_t partition)
{
	if (!power_manager)
		return;
	update_power_manager(PM_RSTS, RSTS_PARTITION_MASK, partition);
	mmio_write32(power_manager + PM_WDOG, PM_PASSWORD | WDOG_SOON);
	update_power_manager(PM_RSTC, RSTC_ACTION_MASK, RSTC_FULL_RESET);
	clock_delay_ns(NS_PER_SECOND);
}

/* A Pi cannot cut its own power. The nearest thing is firmware that halts instead of booting. */
void rpi_power_off(void)
{
	reset_into(RSTS_PARTITION_HALT);
}

void rpi_reboot(void)
{
	reset_into(0);
}
