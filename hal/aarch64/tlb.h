/* What all who invalidate TLB entries share. */
#pragma once

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/sysreg.h"

/*
 * Waits for broadcast TLBIs, and for the stores that went through the old entries. On a Cortex-A76
 * and many others the first barrier can miss such a store (CVE-2025-10263). Any further broadcast
 * catches it; this one names the first page of ASID 0, which nobody has.
 */
static inline void tlb_complete_broadcast(void)
{
	dsb(ish);
	if (cpu_features.repeat_tlbi) {
		tlbi(vale1is, 0UL);
		dsb(ish);
	}
}
