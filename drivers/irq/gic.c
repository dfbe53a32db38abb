/* Finding the GIC, and its distributor. */
#include "drivers/irq/gic.h"

#include "drivers/irq/gic_distributor.h"
#include "kernel/device.h"
#include "kernel/irq.h"
#include "kernel/log.h"
#include "kernel/timer.h"
#include "lib/errno.h"

#define TYPER_IT_LINES_NUMBER 0x1f
#define LINE_PRIORITY         0xa0
#define SPECIFIER_SHARED      0

static const struct variant {
	const char *compatible;
	void (*start)(mmio_t second_region);
} variants[] = {
	{"arm,gic-v3", gic_v3_start},
	{"arm,gic-400", gic_v2_start},
	{"arm,cortex-a15-gic", gic_v2_start},
};

mmio_t gic_distributor;

static unsigned line_count;

/* Writes a line's bit in one of the set-enable or clear-enable arrays. */
static void write_line_bit(mmio_t array, unsigned irq)
{
	mmio_write32(array + irq / 32 * sizeof(uint32_t), BIT(irq % 32));
}

static void unmask(mmio_t registers, unsigned irq)
{
	mmio_write8(registers + GICD_IPRIORITYR + irq, LINE_PRIORITY);
	write_line_bit(registers + GICD_ISENABLER, irq);
}

void gic_reset_distributor(void)
{
	unsigned words = (mmio_read32(gic_distributor + GICD_TYPER) & TYPER_IT_LINES_NUMBER) + 1;

	line_count = MIN(words * 32, INTID_FIRST_SPECIAL);
	for (unsigned word = 1; word < words; word++)
		mmio_write32(gic_distributor + GICD_ICENABLER + word * sizeof(uint32_t),
		             UINT32_MAX);
}

void gic_enable_private_lines(mmio_t registers)
{
	mmio_write32(registers + GICD_ICENABLER, UINT32_MAX);
	unmask(registers, INTID_IPI);
	unmask(registers, INTID_VIRTUAL_TIMER);
}

bool gic_is_shared_line(unsigned irq)
{
	return irq >= INTID_FIRST_SHARED && irq < line_count;
}

void gic_enable_shared_line(unsigned irq)
{
	mmio_t configuration = gic_distributor + GICD_ICFGR + irq / 16 * sizeof(uint32_t);
	uint32_t edge_triggered = 2U << (irq % 16 * 2);

	mmio_write32(configuration, mmio_read32(configuration) & ~edge_triggered);
	unmask(gic_distributor, irq);
}

void gic_disable(unsigned irq)
{
	write_line_bit(gic_distributor + GICD_ICENABLER, irq);
}

int gic_translate(const uint32_t *cells)
{
	uint64_t number = devicetree_read_cells(&cells[1], 1);

	if (devicetree_read_cells(&cells[0], 1) != SPECIFIER_SHARED ||
	    number >= INTID_FIRST_SPECIAL)
		return -EINVAL;
	return INTID_FIRST_SHARED + (int)number;
}

void gic_serve(unsigned intid)
{
	if (intid == INTID_VIRTUAL_TIMER)
		timer_handle_interrupt();
	else if (intid != INTID_IPI)
		irq_handle(intid);
}

int gic_probe(void)
{
	for (unsigned i = 0; i < ARRAY_SIZE(variants); i++) {
		int node = devicetree_find(-1, variants[i].compatible);

		if (node < 0)
			continue;

		mmio_t second_region = device_map(node, 1);

		gic_distributor = device_map(node, 0);
		if (!gic_distributor || !second_region)
			break;
		variants[i].start(second_region);
		log_detail("irq: %s with %u lines", variants[i].compatible, line_count);
		return 0;
	}
	return -ENODEV;
}
