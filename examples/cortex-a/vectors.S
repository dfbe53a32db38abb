/*
 * The exception vectors. An abort is handled in the mode and on the stack of the code that caused
 * it, like a function call. So its handler may wait, or leave by longjmp().
 */
	.syntax unified
	.arm

#define MODE_SVC 0x13

/* `ahead` is how far the CPU's return address lies past the instruction to try again. */
.macro abort_entry handler, ahead
	sub	lr, lr, #\ahead
	srsdb	sp!, #MODE_SVC
	cps	#MODE_SVC
	push	{r0-r4, r12, lr}
	mov	r4, sp
	bic	sp, sp, #7
	clrex
	bl	\handler
	mov	sp, r4
	pop	{r0-r4, r12, lr}
	rfeia	sp!
.endm

	.balign	32
	.global	vectors
vectors:
	b	unexpected		/* reset */
	b	unexpected		/* undefined instruction */
	b	unexpected		/* supervisor call */
	b	prefetch_abort
	b	data_abort
	b	unexpected		/* unused */
	b	unexpected		/* IRQ */
	b	unexpected		/* FIQ */

prefetch_abort:
	abort_entry mmu_prefetch_abort, 4
data_abort:
	abort_entry mmu_data_abort, 8
unexpected:
	cps	#MODE_SVC
	bl	abort
