/* Saving and loading a thread's registers: see context.h and fp.h. */

.macro callee_saved operation
	\operation x19, x20, [sp]
	\operation x21, x22, [sp, #16]
	\operation x23, x24, [sp, #32]
	\operation x25, x26, [sp, #48]
	\operation x27, x28, [sp, #64]
	\operation x29, x30, [sp, #80]
.endm

/* Applies ST1 or LD1 to v0 to v31 at x0, and leaves x0 just past them. */
.macro vector_registers operation
	\operation {v0.2d-v3.2d}, [x0], #64
	\operation {v4.2d-v7.2d}, [x0], #64
	\operation {v8.2d-v11.2d}, [x0], #64
	\operation {v12.2d-v15.2d}, [x0], #64
	\operation {v16.2d-v19.2d}, [x0], #64
	\operation {v20.2d-v23.2d}, [x0], #64
	\operation {v24.2d-v27.2d}, [x0], #64
	\operation {v28.2d-v31.2d}, [x0], #64
.endm

.macro load_if_changed name, value
	mrs	x5, \name
	cmp	x5, \value
	b.eq	1f
	msr	\name, \value
1:
.endm

	.arch	armv8-a+simd
	.text

	.global	context_switch
context_switch:
	dsb	ish		/* the thread may resume elsewhere, in the middle of cache maintenance */
	sub	sp, sp, #96
	callee_saved stp
	mov	x2, sp
	str	x2, [x0]
	mov	sp, x1
	callee_saved ldp
	add	sp, sp, #96
	ret

	.global	fp_save
fp_save:
	vector_registers st1
	mrs	x1, fpsr
	mrs	x2, fpcr
	mrs	x3, tpidr_el0
	mrs	x4, tpidrro_el0
	stp	x1, x2, [x0]
	stp	x3, x4, [x0, #16]
	ret

	.global	fp_load
fp_load:
	vector_registers ld1
	ldp	x1, x2, [x0]
	ldp	x3, x4, [x0, #16]
	load_if_changed fpsr, x1
	load_if_changed fpcr, x2
	load_if_changed tpidr_el0, x3
	load_if_changed tpidrro_el0, x4
	ret
