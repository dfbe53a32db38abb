/*
 * From the loader to C. A core arrives at EL2 or EL1, at a physical address, with its MMU and
 * caches off. Until the jump at the end of enable_mmu, all addresses are found relative to the PC.
 */
#include "hal/aarch64/layout.h"

#define SCTLR_EL1_RES1 0x30d00800
#define SCTLR_EL2_RES1 0x30c50830
#define SCTLR_M_C_I    0x1005 /* MMU, data cache, instruction cache */
#define HCR_RW         (1 << 31) /* EL1 is AArch64 */
#define CPTR_EL2_RES1  0x33ff /* and nothing trapped */
#define SPSR_EL1H_DAIF 0x3c5
#define ICC_SRE_ENABLE 0x9 /* SRE, and Enable for EL1 */

/* Attribute 0: Normal write-back. Attribute 1: Device-nGnRE. */
#define MAIR_VALUE 0x04ff

/* For each half: 39 bits, 4 KiB granule, walks cacheable and inner shareable. 8-bit ASIDs. */
#define TCR_HALF      (25 | 1 << 8 | 1 << 10 | 3 << 12)
#define TCR_TG1_4K    (2 << 30)
#define TCR_TBI0      (1 << 37) /* programs may keep a tag in a pointer's top byte */
#define TCR_VALUE     (TCR_HALF | TCR_HALF << 16 | TCR_TG1_4K | TCR_TBI0)
#define TCR_IPS_SHIFT 32
#define IPS_48_BITS   5

.macro address_of register, symbol
	adrp	\register, \symbol
	add	\register, \register, :lo12:\symbol
.endm

	.section .text.entry, "ax"

/* The arm64 Image header, which firmware, U-Boot and QEMU all read. */
	b	primary_entry
	.long	0
	.quad	0		/* text_offset */
	.quad	image_size	/* with BSS */
	.quad	0xa		/* little-endian, 4 KiB pages, any placement */
	.quad	0, 0, 0
	.ascii	"ARM\x64"
	.long	0

/* Core 0. x0 is the physical address of the device tree. */
primary_entry:
	mov	x19, x0
	bl	enter_el1

	/* Stale lines must neither overwrite what is stored past the cache, nor hide it later. */
	bl	invalidate_bss
	address_of x0, image_bss
	address_of x1, image_end
1:	stp	xzr, xzr, [x0], #16
	cmp	x0, x1
	b.lo	1b
	sub	sp, x1, #STACK_RECORD_SIZE
	bl	kernel_map_image
	bl	invalidate_bss

	bl	enable_mmu
	address_of x1, image_end
	sub	sp, x1, #STACK_RECORD_SIZE
	mov	x0, x19
	mov	x29, #0
	bl	kernel_main

/* The other cores, which kernel/smp.c starts one at a time. */
	.global secondary_entry
secondary_entry:
	bl	enter_el1
	bl	enable_mmu
	address_of x0, secondary_stack
	ldr	x0, [x0]
	mov	sp, x0
	mov	x29, #0
	bl	secondary_main

/* Returns at EL1 with interrupts masked, having told EL2, if we own it, to stay out of the way. */
enter_el1:
	msr	daifset, #0xf
	msr	spsel, #1
	mrs	x0, currentel
	cmp	x0, #(2 << 2)
	b.eq	1f
	ldr	x0, =SCTLR_EL1_RES1
	msr	sctlr_el1, x0
	isb
	ret

1:	mov	x0, #HCR_RW
	msr	hcr_el2, x0
	isb
	ldr	x0, =SCTLR_EL2_RES1
	msr	sctlr_el2, x0
	ldr	x0, =SCTLR_EL1_RES1
	msr	sctlr_el1, x0
	mov	x0, #CPTR_EL2_RES1
	msr	cptr_el2, x0
	msr	hstr_el2, xzr
	msr	vttbr_el2, xzr		/* the VMID tags TLB entries even without stage 2 */
	mov	x0, #3			/* EL1 may use the counter and the timer */
	msr	cnthctl_el2, x0
	msr	cntvoff_el2, xzr
	mrs	x0, midr_el1
	msr	vpidr_el2, x0
	mrs	x0, mpidr_el1
	msr	vmpidr_el2, x0

	mrs	x0, id_aa64dfr0_el1
	sbfx	x0, x0, #8, #4		/* PMUVer: positive if there is a standard PMU */
	mov	x1, #0
	cmp	x0, #0
	b.le	3f
	mrs	x1, pmcr_el0
	ubfx	x1, x1, #11, #5		/* N, the number of its counters */
3:	msr	mdcr_el2, x1		/* they are all EL1's, and no debug register is trapped */

	mrs	x0, id_aa64pfr0_el1
	ubfx	x0, x0, #24, #4		/* GIC: has the system-register interface */
	cbz	x0, 2f
	mrs	x0, icc_sre_el2
	mov	x1, #ICC_SRE_ENABLE
	orr	x0, x0, x1
	msr	icc_sre_el2, x0
	isb
	mrs	x0, icc_sre_el2
	tbz	x0, #0, 2f		/* firmware has kept the GIC in version 2 mode */
	msr	ich_hcr_el2, xzr

2:	mov	x0, #SPSR_EL1H_DAIF
	msr	spsr_el2, x0
	msr	elr_el2, x30
	eret

/* Drops every cache line of the BSS, which holds all that is written while the MMU is off. */
invalidate_bss:
	mrs	x2, ctr_el0
	ubfx	x2, x2, #16, #4		/* DminLine */
	mov	x3, #4
	lsl	x2, x3, x2
	address_of x0, image_bss
	address_of x1, image_end
	dsb	sy
1:	dc	ivac, x0
	add	x0, x0, x2
	cmp	x0, x1
	b.lo	1b
	dsb	sy
	ret

/* Turns on the MMU and the caches, and returns to the caller's address within IMAGE_BASE. */
enable_mmu:
	mov	x0, #MAIR_VALUE
	msr	mair_el1, x0
	mrs	x1, id_aa64mmfr0_el1
	and	x1, x1, #0xf		/* PARange */
	mov	x2, #IPS_48_BITS
	cmp	x1, x2
	csel	x1, x1, x2, lo
	ldr	x0, =TCR_VALUE
	orr	x0, x0, x1, lsl #TCR_IPS_SHIFT
	msr	tcr_el1, x0
	adrp	x0, identity_root
	msr	ttbr0_el1, x0
	adrp	x0, kernel_root
	msr	ttbr1_el1, x0
	isb
	tlbi	vmalle1
	ic	iallu
	dsb	nsh
	isb

	ldr	x0, =(SCTLR_EL1_RES1 | SCTLR_M_C_I)
	msr	sctlr_el1, x0
	isb
	adrp	x0, image_start
	ldr	x1, =IMAGE_BASE
	sub	x30, x30, x0
	add	x30, x30, x1
	ret
