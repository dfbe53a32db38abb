/* Cache maintenance by address. */
#include "hal/aarch64/cache.h"

#include "hal/aarch64/sysreg.h"

#define CTR_IMINLINE_SHIFT 0
#define CTR_DMINLINE_SHIFT 16
#define CTR_L1IP_PIPT      (3UL << 14) /* the instruction cache is indexed by physical address */
#define CTR_IDC            BIT(28)     /* instruction fetches see dirty data lines */
#define CTR_DIC            BIT(29)     /* and the instruction cache keeps itself coherent */

/* Applies an instruction to each line that the range touches. */
#define for_each_line(instruction, line_size_shift, start, size)                                   \
	do {                                                                                       \
		uintptr_t step = 4UL << id_field(read_sysreg(ctr_el0), line_size_shift);           \
		uintptr_t end = (uintptr_t)(start) + (size);                                       \
		for (uintptr_t line = ALIGN_DOWN((uintptr_t)(start), step); line < end;            \
		     line += step)                                                                 \
			__asm__ volatile(instruction ", %0" : : "r"(line) : "memory");             \
	} while (0)

#define maintain_lines(operation, start, size)                                                     \
	for_each_line("dc " #operation, CTR_DMINLINE_SHIFT, start, size)

void cache_clean(const void *start, size_t size)
{
	maintain_lines(cvac, start, size);
	dsb(sy);
}

void cache_clean_and_invalidate(const void *start, size_t size)
{
	maintain_lines(civac, start, size);
	dsb(sy);
}

void cache_invalidate(void *start, size_t size)
{
	dsb(sy); /* not before the read that found the device finished */
	maintain_lines(ivac, start, size);
	dsb(sy);
}

/* An instruction cache that aliases, on any core, has to be emptied as a whole. */
static bool some_core_aliases;

void cache_note_core(void)
{
	if ((read_sysreg(ctr_el0) & CTR_L1IP_PIPT) != CTR_L1IP_PIPT)
		some_core_aliases = true;
}

void cache_publish_instructions(const void *start, size_t size)
{
	if (!(read_sysreg(ctr_el0) & CTR_IDC))
		maintain_lines(cvau, start, size);
}

void cache_drop_instructions(void)
{
	dsb(ish);
	if (!(read_sysreg(ctr_el0) & CTR_DIC)) {
		__asm__ volatile("ic ialluis" : : : "memory");
		dsb(ish);
	}
	isb();
}

/* In the Cortex-A53's cache, a program's address for the range may index other lines than ours. */
void cache_sync_instructions(const void *start, size_t size)
{
	cache_publish_instructions(start, size);
	if (some_core_aliases || (read_sysreg(ctr_el0) & CTR_DIC)) {
		cache_drop_instructions();
		return;
	}
	dsb(ish);
	for_each_line("ic ivau", CTR_IMINLINE_SHIFT, start, size);
	dsb(ish);
	isb();
}
