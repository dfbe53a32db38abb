/* What a program may choose of its own PSTATE. */
#include "hal/aarch64/trap.h"

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/layout.h"

#define PSTATE_Q_IT_GE 0x0e0ffc00UL /* AArch32's saturation, if-then and SIMD flags */
#define PSTATE_SSBS    BIT(12)
#define PSTATE_SSBS_32 BIT(23)

_Static_assert(sizeof(struct trap_frame) == TRAP_FRAME_SIZE, "vectors.S lays out the frame");

uint64_t pstate_for_user(uint64_t pstate, bool aarch32)
{
	if (!aarch32)
		return (pstate & PSTATE_NZCV) | (cpu_features.ssbs ? PSTATE_SSBS : 0);
	return (pstate & (PSTATE_NZCV | PSTATE_Q_IT_GE | PSTATE_THUMB)) | PSTATE_AARCH32 |
	       (cpu_features.ssbs ? PSTATE_SSBS_32 : 0);
}
