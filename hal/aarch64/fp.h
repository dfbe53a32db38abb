/* A program's registers that traps leave alone, because the kernel does not use them. */
#pragma once

#include "lib/base.h"

/* A 32-bit program's d0 to d31 are the halves of v[0] to v[15]; its FPSCR is fpsr | fpcr. */
struct fp_state {
	__uint128_t v[32];
	uint64_t fpsr;
	uint64_t fpcr;
	uint64_t tls;           /* TPIDR_EL0, which is AArch32's TPIDRURW */
	uint64_t tls_read_only; /* TPIDRRO_EL0, which is AArch32's TPIDRURO, set by set_tls */
};

/*
 * Copy this core's registers. A thread with a program always finds its own there, and may use
 * these at any time: for fork, execve, signal frames and set_tls.
 */
void fp_save(struct fp_state *state);
void fp_load(const struct fp_state *state);
