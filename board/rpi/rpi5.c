/*
 * The Raspberry Pi 5: the BCM2712. The header's pins lie behind PCIe, so the console is the
 * three-pin debug socket. Cores, reset and power-off are PSCI's business.
 */
#include "board/board.h"
#include "board/rpi/common.h"
#include "drivers/irq/gic.h"
#include "drivers/uart/pl011.h"
#include "kernel/console.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/psci.h"

/* The chip has several of each of these, under paths that differ from one tree to the next. */
#define DEBUG_UART     0x107d001000
#define SLOT_SDHCI     0x1000fff000
#define ALWAYS_ON_GPIO 0x107d517c00

#define GIO_DATA     0x04
#define GIO_IODIR    0x08 /* a set bit makes an input */
#define PIN_SD_1V8   BIT(3)
#define PIN_SD_POWER BIT(4)

/* The SD controller's second set of registers. */
#define CFG_CTRL               0x00
#define CTRL_SDCD_N_TEST_LEVEL BIT(30)
#define CTRL_SDCD_N_TEST_EN    BIT(31)
#define CFG_SD_PIN_SEL         0x44
#define PIN_SEL_MASK           0x3
#define PIN_SEL_SD             0x2

#define VOLTAGE_SETTLE_NS (5 * NS_PER_MS)

static mmio_t gpio;

static int find_at(const char *compatible, paddr_t wanted)
{
	int node = -1;
	paddr_t address;
	uint64_t size;

	do
		node = devicetree_find(node, compatible);
	while (node >= 0 && (devicetree_reg(node, 0, &address, &size) || address != wanted));
	return node;
}

/* The firmware has set 115200 baud, from a clock whose rate the tree may misstate. */
static void start_console(void)
{
	mmio_t uart = device_map(find_at("arm,pl011", DEBUG_UART), 0);

	rpi_find_mailbox();
	if (uart)
		pl011_start_console(uart, 0);
}

static int start_interrupts(void)
{
	int error = gic_probe();

	if (error)
		return error;

	int irq = irq_of_node(find_at("arm,pl011", DEBUG_UART), 0);

	return irq < 0 ? irq : console_attach_interrupt((unsigned)irq);
}

static void update_register(mmio_t address, uint32_t mask, uint32_t value)
{
	mmio_write32(address, (mmio_read32(address) & ~mask) | value);
}

static void drive_pin(uint32_t pin, bool level)
{
	update_register(gpio + GIO_DATA, pin, level ? pin : 0);
	update_register(gpio + GIO_IODIR, pin, 0);
}

static int set_card_power(bool on)
{
	drive_pin(PIN_SD_POWER, on);
	return 0;
}

/* The slot's switch is wired to a GPIO, and the controller gives no clock to an empty slot. */
static void configure_slot(mmio_t configuration)
{
	update_register(configuration + CFG_SD_PIN_SEL, PIN_SEL_MASK, PIN_SEL_SD);
	update_register(configuration + CFG_CTRL, CTRL_SDCD_N_TEST_EN | CTRL_SDCD_N_TEST_LEVEL,
	                CTRL_SDCD_N_TEST_EN);
}

static void probe_devices(void)
{
	int node = find_at("brcm,bcm2712-sdhci", SLOT_SDHCI);
	struct sdhci_config config = sdhci_config_of(node);
	mmio_t configuration = device_map(node, 1);

	rpi_raise_cpu_clock();
	gpio = device_map(find_at("brcm,brcmstb-gpio", ALWAYS_ON_GPIO), 0);
	if (gpio) {
		drive_pin(PIN_SD_1V8, false);
		drive_pin(PIN_SD_POWER, true);
		sleep_ns(VOLTAGE_SETTLE_NS);
		config.set_card_power = set_card_power;
	}
	if (configuration)
		configure_slot(configuration);
	rpi_add_sd_card(&config);
}

const struct board board_rpi5 = {
	.name = "Raspberry Pi 5",
	.compatible = (const char *const[]){"brcm,bcm2712", NULL},
	.start_console = start_console,
	.start_interrupts = start_interrupts,
	.probe_devices = probe_devices,
	.read_health = rpi_read_health,
	.power_off = psci_system_off,
	.reboot = psci_system_reset,
};
