#include "drivers/irq/bcm2836.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/mmio.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/timer.h"
#include "lib/errno.h"

/* The local controller. Each core's mailbox 0 carries inter-processor interrupts. */
#define LOCAL_DEVICE_ROUTING        0x0c
#define LOCAL_TIMER_CONTROL(core)   (0x40 + 4 * (core))
#define LOCAL_MAILBOX_CONTROL(core) (0x50 + 4 * (core))
#define LOCAL_IRQ_SOURCE(core)      (0x60 + 4 * (core))
#define LOCAL_MAILBOX_SET(core)     (0x80 + 16 * (core))
#define LOCAL_MAILBOX_CLEAR(core)   (0xc0 + 16 * (core))

#define CONTROL_VIRTUAL_TIMER BIT(3)
#define CONTROL_MAILBOX_0     BIT(0)
#define SOURCE_VIRTUAL_TIMER  BIT(3)
#define SOURCE_MAILBOX_0      BIT(4)
#define SOURCE_DEVICES        BIT(8)

#define LINES_PER_BANK 32

/* Beyond its eight lines, bank 0's pending register only repeats news from the other banks. */
static const struct bank {
	unsigned pending, enable, disable;
	uint32_t lines;
} banks[] = {
	{.pending = 0x00, .enable = 0x18, .disable = 0x24, .lines = 0xff},
	{.pending = 0x04, .enable = 0x10, .disable = 0x1c, .lines = 0xffffffff},
	{.pending = 0x08, .enable = 0x14, .disable = 0x20, .lines = 0xffffffff},
};

static mmio_t local, banked;

/* The hardware's number for one of the kernel's cores. */
static unsigned core_of(unsigned cpu)
{
	return cpu_affinity(cpu) & 3;
}

static int translate(const uint32_t *cells)
{
	uint64_t bank = devicetree_read_cells(&cells[0], 1);
	uint64_t bit = devicetree_read_cells(&cells[1], 1);

	if (bank >= ARRAY_SIZE(banks) || bit >= LINES_PER_BANK || !(banks[bank].lines & BIT(bit)))
		return -EINVAL;
	return (int)(bank * LINES_PER_BANK + bit);
}

static int enable(unsigned irq)
{
	if (irq >= ARRAY_SIZE(banks) * LINES_PER_BANK)
		return -EINVAL;
	mmio_write32(banked + banks[irq / LINES_PER_BANK].enable, BIT(irq % LINES_PER_BANK));
	return 0;
}

static void disable(unsigned irq)
{
	mmio_write32(banked + banks[irq / LINES_PER_BANK].disable, BIT(irq % LINES_PER_BANK));
}

static void start_cpu(void)
{
	unsigned core = core_of(cpu_id());

	mmio_write32(local + LOCAL_TIMER_CONTROL(core), CONTROL_VIRTUAL_TIMER);
	mmio_write32(local + LOCAL_MAILBOX_CONTROL(core), CONTROL_MAILBOX_0);
}

static void dispatch_devices(void)
{
	for (unsigned bank = 0; bank < ARRAY_SIZE(banks); bank++) {
		uint32_t pending = mmio_read32(banked + banks[bank].pending) & banks[bank].lines;

		for (; pending; pending &= pending - 1)
			irq_handle(bank * LINES_PER_BANK + __builtin_ctz(pending));
	}
}

/*
 * Reading back makes the clearing land before this core looks for work. Otherwise it could wipe
 * out an interrupt that announces work which the core has not seen.
 */
static void acknowledge_ipi(unsigned core)
{
	mmio_write32(local + LOCAL_MAILBOX_CLEAR(core), UINT32_MAX);
	mmio_read32(local + LOCAL_MAILBOX_CLEAR(core));
}

static void dispatch(void)
{
	unsigned core = core_of(cpu_id());
	uint32_t sources = mmio_read32(local + LOCAL_IRQ_SOURCE(core));

	if (sources & SOURCE_MAILBOX_0)
		acknowledge_ipi(core);
	if (sources & SOURCE_VIRTUAL_TIMER)
		timer_handle_interrupt();
	if (sources & SOURCE_DEVICES)
		dispatch_devices();
}

static void send_ipi(unsigned cpu)
{
	mmio_write32(local + LOCAL_MAILBOX_SET(core_of(cpu)), 1);
}

static const struct irq_controller controller = {
	.specifier_cells = 2,
	.translate = translate,
	.enable = enable,
	.disable = disable,
	.start_cpu = start_cpu,
	.dispatch = dispatch,
	.send_ipi = send_ipi,
};

int bcm2836_irq_probe(void)
{
	local = device_map(devicetree_find(-1, "brcm,bcm2836-l1-intc"), 0);
	banked = device_map(devicetree_find(-1, "brcm,bcm2836-armctrl-ic"), 0);
	if (!local || !banked)
		return -ENODEV;

	for (unsigned bank = 0; bank < ARRAY_SIZE(banks); bank++)
		mmio_write32(banked + banks[bank].disable, banks[bank].lines);
	mmio_write32(local + LOCAL_DEVICE_ROUTING, core_of(0));
	irq_set_controller(&controller);
	return 0;
}
