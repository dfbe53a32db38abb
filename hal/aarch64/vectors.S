/* The exception vectors: they save a struct trap_frame on the thread's stack and call C. */
#include "hal/aarch64/layout.h"

#define FRAME_X30    240
#define FRAME_SP     248
#define FRAME_PC     256
#define FRAME_PSTATE 264

#define PSTATE_AARCH32_BIT 4

/* Applies STP or LDP to x2 to x29. */
.macro middle_registers operation, frame=sp
	\operation x2, x3, [\frame, #16]
	\operation x4, x5, [\frame, #32]
	\operation x6, x7, [\frame, #48]
	\operation x8, x9, [\frame, #64]
	\operation x10, x11, [\frame, #80]
	\operation x12, x13, [\frame, #96]
	\operation x14, x15, [\frame, #112]
	\operation x16, x17, [\frame, #128]
	\operation x18, x19, [\frame, #144]
	\operation x20, x21, [\frame, #160]
	\operation x22, x23, [\frame, #176]
	\operation x24, x25, [\frame, #192]
	\operation x26, x27, [\frame, #208]
	\operation x28, x29, [\frame, #224]
.endm

/* Fills the frame at sp, and leaves a handler's arguments: frame, syndrome, address. */
.macro save_frame from_user
	stp	x0, x1, [sp]
	middle_registers stp
.if \from_user
	mrs	x0, sp_el0
	mov	x29, #0			/* backtraces end here */
.else
	add	x0, sp, #TRAP_FRAME_SIZE
.endif
	stp	x30, x0, [sp, #FRAME_X30]
	mrs	x0, elr_el1
	mrs	x1, spsr_el1
	stp	x0, x1, [sp, #FRAME_PC]
	mov	x0, sp
	mrs	x1, esr_el1
	mrs	x2, far_el1
.if \from_user
	sbfx	x2, x2, #0, #56		/* without the pointer's tag */
.endif
.endm

/* Writing a system register costs far more than reading it, and most traps change none. */
.macro restore_if_changed name, offset
	ldr	x0, [sp, #\offset]
	mrs	x1, \name
	cmp	x0, x1
	b.eq	1f
	msr	\name, x0
1:
.endm

.macro user_vector handler
	.balign	128
	sub	sp, sp, #TRAP_FRAME_SIZE
	save_frame 1
	bl	\handler
	b	return_to_user
.endm

/* No register is free yet, so x0 and sp trade values by arithmetic to test for the guard. */
.macro kernel_vector body
	.balign	128
	sub	sp, sp, #TRAP_FRAME_SIZE
	add	sp, sp, x0
	sub	x0, sp, x0
	tbz	x0, #STACK_SHIFT, stack_overflow
	sub	x0, sp, x0
	sub	sp, sp, x0
	b	\body
.endm

.macro unexpected_vector
	kernel_vector unexpected
.endm

	.text
	.balign	2048
	.global	exception_vectors
exception_vectors:
	/* Groups of synchronous, IRQ, FIQ, SError. First EL1 on SP_EL0, which is never used. */
	.rept 4
	unexpected_vector
	.endr

	kernel_vector kernel_trap
	kernel_vector kernel_interrupt
	unexpected_vector
	unexpected_vector

	/* EL0 in AArch64, then in AArch32. */
	.rept 2
	user_vector trap_from_user
	user_vector interrupt_from_user
	unexpected_vector
	unexpected_vector
	.endr

kernel_trap:
	save_frame 0
	bl	trap_from_kernel
	b	return_to_kernel

kernel_interrupt:
	save_frame 0
	bl	interrupt_from_kernel
	b	return_to_kernel

unexpected:
	save_frame 0
	bl	trap_unexpected

/* x0 is the overflowed sp, and sp is that plus the old x0. There is no way back from here. */
stack_overflow:
	msr	sp_el0, x0
	sub	x0, sp, x0
	msr	tpidr_el0, x0
	adrp	x0, overflow_stack_top
	add	x0, x0, :lo12:overflow_stack_top
	sub	sp, x0, #TRAP_FRAME_SIZE
	mrs	x0, tpidr_el0
	save_frame 1
	ldr	x29, [sp, #FRAME_X30 - 8]
	bl	trap_stack_overflow

	.global	trap_capture
trap_capture:
	stp	x0, x1, [x0]
	middle_registers stp, x0
	mov	x1, sp
	stp	x30, x1, [x0, #FRAME_X30]
	mrs	x1, daif
	stp	x30, x1, [x0, #FRAME_PC]
	ret

	.global	trap_return
trap_return:
	mov	x2, #TRAP_FRAME_SIZE	/* downwards, as the two may overlap */
1:	subs	x2, x2, #8
	ldr	x3, [x1, x2]
	str	x3, [x0, x2]
	b.ne	1b
	mov	sp, x0
return_to_user:
	/* Cortex-A53 erratum 845719: without this write, a 32-bit program can load stale data. */
	ldr	x0, [sp, #FRAME_PSTATE]
	tbz	x0, #PSTATE_AARCH32_BIT, 2f
	msr	contextidr_el1, xzr
2:	restore_if_changed sp_el0, FRAME_SP
return_to_kernel:
	restore_if_changed elr_el1, FRAME_PC
	restore_if_changed spsr_el1, FRAME_PSTATE
	ldp	x0, x1, [sp]
	middle_registers ldp
	ldr	x30, [sp, #FRAME_X30]
	add	sp, sp, #TRAP_FRAME_SIZE
	eret

	/* Aligned like a thread's, so that a fault in the report is not taken for an overflow. */
	.bss
	.balign	STACK_SLOT_SIZE
	.skip	STACK_SLOT_SIZE
overflow_stack_top:
