/* Setting up a core, and its interrupt mask. */
#include "hal/aarch64/cpu.h"

#include "hal/aarch64/cache.h"
#include "hal/aarch64/sysreg.h"

#define SCTLR_SA      BIT(3)  /* check the stack's alignment at EL1 */
#define SCTLR_SA0     BIT(4)  /* and at EL0 */
#define SCTLR_CP15BEN BIT(5)  /* AArch32's older barrier instructions */
#define SCTLR_DZE     BIT(14) /* EL0 may use DC ZVA */
#define SCTLR_UCT     BIT(15) /* and read CTR_EL0 */
#define SCTLR_NTWI    BIT(16) /* and WFI */
#define SCTLR_NTWE    BIT(18) /* and WFE */
#define SCTLR_SPAN    BIT(23) /* if clear, every exception sets PSTATE.PAN */
#define SCTLR_UCI     BIT(26) /* EL0 may maintain caches */

#define CPACR_FPEN       (3UL << 20)
#define CNTKCTL_EL0VCTEN BIT(1)
#define CNTV_CTL_ENABLE  BIT(0)
#define DAIF_I           BIT(7)
#define MPIDR_AFFINITY   0xff00ffffffUL

#define MIDR_IMPLEMENTER_AND_PART 0xff00fff0
#define MIDR_CORTEX_A53           0x4100d030
#define MIDR_CORTEX_A72           0x4100d080
#define MIDR_CORTEX_A55           0x4100d050
#define MIDR_CORTEX_A510          0x4100d460

extern const char exception_vectors[];

struct cpu_features cpu_features;

static uint64_t affinities[MAX_CPUS];
static uint32_t models[MAX_CPUS];
static unsigned started_cpus;

/* The Cortex-A55 and A510 can get the dirty flag wrong (errata 1024718 and 2051678). */
static bool has_dirty_flag_erratum(void)
{
	uint64_t model = read_sysreg(midr_el1) & MIDR_IMPLEMENTER_AND_PART;

	return model == MIDR_CORTEX_A55 || model == MIDR_CORTEX_A510;
}

/* So many cores have it that those known to be free of it are listed instead. */
static bool may_have_tlbi_erratum(void)
{
	uint64_t model = read_sysreg(midr_el1) & MIDR_IMPLEMENTER_AND_PART;

	return model != MIDR_CORTEX_A53 && model != MIDR_CORTEX_A72;
}

static void detect_features(void)
{
	uint64_t memory_model = read_sysreg(id_aa64mmfr1_el1);
	uint64_t instructions = read_sysreg(id_aa64isar0_el1);

	cpu_features = (struct cpu_features){
		.hardware_flags = id_field(memory_model, 0) >= 2 && !has_dirty_flag_erratum(),
		.pan = id_field(memory_model, 20) >= 1,
		.crc32 = id_field(instructions, 16) >= 1,
		.aes = id_field(instructions, 4) >= 1,
		.ssbs = id_field(read_sysreg(id_aa64pfr1_el1), 4) >= 1,
		.aarch32_el0 = id_field(read_sysreg(id_aa64pfr0_el1), 0) == 2,
	};
}

static void set_controls(void)
{
	uint64_t controls = read_sysreg(sctlr_el1) | SCTLR_SA | SCTLR_SA0 | SCTLR_CP15BEN |
	                    SCTLR_DZE | SCTLR_UCT | SCTLR_NTWI | SCTLR_NTWE | SCTLR_UCI;

	if (cpu_features.pan) {
		controls &= ~SCTLR_SPAN;
		__asm__ volatile(".inst 0xd500419f"); /* msr pan, #1, which ARMv8.0 cannot spell */
	}
	write_sysreg(sctlr_el1, controls);
	write_sysreg(cpacr_el1, CPACR_FPEN);
	write_sysreg(mdscr_el1, 0);
	write_sysreg(cntkctl_el1, CNTKCTL_EL0VCTEN);
	write_sysreg(cntv_cval_el0, UINT64_MAX);
	write_sysreg(cntv_ctl_el0, CNTV_CTL_ENABLE);
}

void cpu_init(unsigned id)
{
	write_sysreg(tpidr_el1, id);
	write_sysreg(vbar_el1, exception_vectors);
	if (id == 0)
		detect_features();
	if (may_have_tlbi_erratum())
		cpu_features.repeat_tlbi = true;
	cache_note_core();
	set_controls();
	isb();
	affinities[id] = read_sysreg(mpidr_el1) & MPIDR_AFFINITY;
	models[id] = read_sysreg(midr_el1);
}

void cpu_set_started(void)
{
	__atomic_store_n(&started_cpus, cpu_id() + 1, __ATOMIC_SEQ_CST);

	/* Invalidations were kept local while there seemed to be one core. */
	dsb(ish);
	tlbi_all(vmalle1);
	dsb(nsh);
	isb();
}

unsigned cpu_id(void)
{
	return (unsigned)read_sysreg(tpidr_el1);
}

unsigned cpu_count(void)
{
	return __atomic_load_n(&started_cpus, __ATOMIC_ACQUIRE);
}

uint64_t cpu_affinity(unsigned id)
{
	return affinities[id];
}

uint32_t cpu_model(unsigned id)
{
	return models[id];
}

bool interrupts_enabled(void)
{
	return !(read_sysreg(daif) & DAIF_I);
}

bool interrupts_disable(void)
{
	if (!interrupts_enabled())
		return false;
	__asm__ volatile("msr daifset, #2" : : : "memory");
	return true;
}

void interrupts_enable(void)
{
	__asm__ volatile("msr daifclr, #2" : : : "memory");
}

void interrupts_restore(bool were_enabled)
{
	if (were_enabled)
		interrupts_enable();
}

void cpu_wait_for_interrupt(void)
{
	dsb(sy);
	__asm__ volatile("wfi");
}

void cpu_send_event(void)
{
	dsb(sy);
	__asm__ volatile("sev");
}

void cpu_halt(void)
{
	interrupts_disable();
	write_sysreg(cntv_ctl_el0, 0);
	for (;;)
		cpu_wait_for_interrupt();
}
