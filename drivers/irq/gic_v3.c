/* GICv3: a redistributor for each core, and system registers as the CPU interface. Lines are
 * group 1. */
#include "drivers/irq/gic_distributor.h"
#include "hal/aarch64/cpu.h"
#include "hal/aarch64/sysreg.h"
#include "kernel/irq.h"
#include "lib/errno.h"
#include "lib/panic.h"

#define GICD_CTLR_ENABLE_GROUPS 0x3
#define GICD_CTLR_ARE           BIT(4)
#define GICD_CTLR_RWP           BIT(31)

#define GICR_TYPER      0x08
#define GICR_WAKER      0x14
#define GICR_FRAME_SIZE 0x10000UL /* the second frame holds the private lines */

#define GICR_TYPER_VLPIS           BIT(1) /* two more frames follow */
#define GICR_TYPER_LAST            BIT(4)
#define GICR_WAKER_PROCESSOR_SLEEP BIT(1)
#define GICR_WAKER_CHILDREN_ASLEEP BIT(2)

#define ICC_SRE_SRE BIT(0)

static mmio_t first_redistributor;

static void set_distributor_control(uint32_t control)
{
	mmio_write32(gic_distributor + GICD_CTLR, control);
	while (mmio_read32(gic_distributor + GICD_CTLR) & GICD_CTLR_RWP)
		continue;
}

static int enable(unsigned irq)
{
	mmio_t group = gic_distributor + GICD_IGROUPR + irq / 32 * sizeof(uint32_t);

	if (!gic_is_shared_line(irq))
		return -EINVAL;
	mmio_write32(group, mmio_read32(group) | BIT(irq % 32));
	mmio_write64(gic_distributor + GICD_IROUTER + irq * sizeof(uint64_t), cpu_affinity(0));
	gic_enable_shared_line(irq);
	return 0;
}

/* One of the four levels of a core's affinity, which MPIDR_EL1 does not keep side by side. */
static uint64_t affinity_level(unsigned cpu, unsigned level)
{
	return (cpu_affinity(cpu) >> (level == 3 ? 32 : 8 * level)) & 0xff;
}

static mmio_t own_redistributor(void)
{
	uint64_t wanted = affinity_level(cpu_id(), 3) << 24 | (cpu_affinity(cpu_id()) & 0xffffff);

	for (mmio_t redistributor = first_redistributor;;) {
		uint64_t type = mmio_read64(redistributor + GICR_TYPER);

		if (type >> 32 == wanted)
			return redistributor;
		if (type & GICR_TYPER_LAST)
			panic("the GIC has no redistributor for core %#lx", wanted);
		redistributor += (type & GICR_TYPER_VLPIS ? 4 : 2) * GICR_FRAME_SIZE;
	}
}

static void start_cpu(void)
{
	mmio_t redistributor = own_redistributor();
	mmio_t waker = redistributor + GICR_WAKER;

	mmio_write32(waker, mmio_read32(waker) & ~GICR_WAKER_PROCESSOR_SLEEP);
	while (mmio_read32(waker) & GICR_WAKER_CHILDREN_ASLEEP)
		continue;
	mmio_write32(redistributor + GICR_FRAME_SIZE + GICD_IGROUPR, UINT32_MAX);
	gic_enable_private_lines(redistributor + GICR_FRAME_SIZE);

	write_sysreg(icc_sre_el1, read_sysreg(icc_sre_el1) | ICC_SRE_SRE);
	isb();
	write_sysreg(icc_pmr_el1, GIC_PRIORITY_MASK);
	write_sysreg(icc_ctlr_el1, 0);
	write_sysreg(icc_igrpen1_el1, 1);
	isb();
}

static void dispatch(void)
{
	unsigned intid = (unsigned)read_sysreg(icc_iar1_el1);

	if (intid >= INTID_FIRST_SPECIAL)
		return;
	dsb(sy); /* the handler's loads must not pass the acknowledgement */
	gic_serve(intid);
	write_sysreg(icc_eoir1_el1, intid);
	isb();
}

static void send_ipi(unsigned cpu)
{
	uint64_t lowest = affinity_level(cpu, 0);

	dsb(ishst);
	write_sysreg(icc_sgi1r_el1, affinity_level(cpu, 3) << 48 | lowest / 16 << 44 |
	                                    affinity_level(cpu, 2) << 32 | INTID_IPI << 24 |
	                                    affinity_level(cpu, 1) << 16 | BIT(lowest % 16));
	isb();
}

static const struct irq_controller gic_v3 = {
	.specifier_cells = GIC_SPECIFIER_CELLS,
	.translate = gic_translate,
	.enable = enable,
	.disable = gic_disable,
	.start_cpu = start_cpu,
	.dispatch = dispatch,
	.send_ipi = send_ipi,
};

void gic_v3_start(mmio_t redistributors)
{
	first_redistributor = redistributors;
	set_distributor_control(mmio_read32(gic_distributor + GICD_CTLR) & GICD_CTLR_ARE);
	gic_reset_distributor();
	set_distributor_control(GICD_CTLR_ARE);
	set_distributor_control(GICD_CTLR_ARE | GICD_CTLR_ENABLE_GROUPS);
	irq_set_controller(&gic_v3);
}
