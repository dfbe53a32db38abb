/* GICv2, whose CPU interface is memory-mapped. Lines stay in the group that firmware chose. */
#include "drivers/irq/gic_distributor.h"
#include "hal/aarch64/cpu.h"
#include "kernel/irq.h"
#include "lib/errno.h"

#define GICC_CTLR 0x00
#define GICC_PMR  0x04
#define GICC_IAR  0x0c
#define GICC_EOIR 0x10

#define CTLR_ENABLE            BIT(0)
#define GICC_CTLR_BYPASS       0x1e0 /* firmware's choice, to be kept */
#define IAR_INTID              0x3ff
#define SGIR_TARGET_LIST_SHIFT 16

static mmio_t interface;

/* Each core's bit in target lists, which need not follow its number. */
static uint8_t target_of[MAX_CPUS];

static int enable(unsigned irq)
{
	if (!gic_is_shared_line(irq))
		return -EINVAL;
	mmio_write8(gic_distributor + GICD_ITARGETSR + irq, target_of[0]);
	gic_enable_shared_line(irq);
	return 0;
}

/* The targets of a private line read as the core that asks. */
static void learn_own_target(void)
{
	target_of[cpu_id()] = (uint8_t)mmio_read32(gic_distributor + GICD_ITARGETSR);
}

static void start_cpu(void)
{
	uint32_t bypass = mmio_read32(interface + GICC_CTLR) & GICC_CTLR_BYPASS;

	learn_own_target();
	gic_enable_private_lines(gic_distributor);
	mmio_write32(interface + GICC_PMR, GIC_PRIORITY_MASK);
	mmio_write32(interface + GICC_CTLR, bypass | CTLR_ENABLE);
}

/* Serves one interrupt. Asking for a second would mostly be a wasted device access. */
static void dispatch(void)
{
	uint32_t acknowledged = mmio_read32(interface + GICC_IAR);

	if ((acknowledged & IAR_INTID) >= INTID_FIRST_SPECIAL)
		return;
	gic_serve(acknowledged & IAR_INTID);
	mmio_write32(interface + GICC_EOIR, acknowledged);
}

static void send_ipi(unsigned cpu)
{
	mmio_write32(gic_distributor + GICD_SGIR,
	             (uint32_t)target_of[cpu] << SGIR_TARGET_LIST_SHIFT | INTID_IPI);
}

static const struct irq_controller gic_v2 = {
	.specifier_cells = GIC_SPECIFIER_CELLS,
	.translate = gic_translate,
	.enable = enable,
	.disable = gic_disable,
	.start_cpu = start_cpu,
	.dispatch = dispatch,
	.send_ipi = send_ipi,
};

void gic_v2_start(mmio_t cpu_interface)
{
	interface = cpu_interface;
	mmio_write32(gic_distributor + GICD_CTLR, 0);
	gic_reset_distributor();
	learn_own_target();
	mmio_write32(gic_distributor + GICD_CTLR, CTLR_ENABLE);
	irq_set_controller(&gic_v2);
}
