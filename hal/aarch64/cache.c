/* Cache maintenance by address. */
#include "hal/aarch64/cache.h"

#include "hal/aarch64/sysreg.h"

#define CTR_DMINLINE_SHIFT 16
#define CTR_IDC            BIT(28) /* instruction fetches see dirty data lines */
#define CTR_DIC            BIT(29) /* and the instruction cache keeps itself coherent */

/* Applies a DC operation to each line that the range touches. */
#define maintain_lines(operation, start, size)                                                     \
	do {                                                                                       \
		uintptr_t step = 4UL << id_field(read_sysreg(ctr_el0), CTR_DMINLINE_SHIFT);        \
		uintptr_t end = (uintptr_t)(start) + (size);                                       \
		for (uintptr_t line = ALIGN_DOWN((uintptr_t)(start), step); line < end;            \
		     line += step)                                                                 \
			__asm__ volatile("dc " #operation ", %0" : : "r"(line) : "memory");        \
	} while (0)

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

void cache_sync_instructions(const void *start, size_t size)
{
	uint64_t cache_type = read_sysreg(ctr_el0);

	if (!(cache_type & CTR_IDC))
		maintain_lines(cvau, start, size);
	dsb(ish);

	/* The Cortex-A53's instruction cache aliases: the program's address may index other lines.
	 */
	if (!(cache_type & CTR_DIC)) {
		__asm__ volatile("ic ialluis" : : : "memory");
		dsb(ish);
	}
	isb();
}
