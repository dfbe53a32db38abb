/*
 * The loops behind usercopy.c. LDTR and STTR act with EL0's permissions, so they pass PAN and can
 * never touch the kernel's memory. Each routine takes (to, from, size), keeps nothing on the stack
 * and returns true; a fault that cannot be served resumes at user_access_failed instead.
 */

/* Aligned words of 4 and 8 bytes are moved by one access, which futexes rely on. */
.macro copy load, store
	b	2f
1:	.irp offset, 0, 8, 16, 24
	\load	x3, [x1, #\offset]
	\store	x3, [x0, #\offset]
	.endr
	add	x0, x0, #32
	add	x1, x1, #32
	sub	x2, x2, #32
2:	cmp	x2, #32
	b.hs	1b
	copy_units \load, \store, x3, 8
	copy_units \load, \store, w3, 4
	copy_units \load\()b, \store\()b, w3, 1
	mov	w0, #1
	ret
.endm

.macro copy_units load, store, register, size
	b	4f
3:	\load	\register, [x1]
	\store	\register, [x0]
	add	x0, x0, #\size
	add	x1, x1, #\size
	sub	x2, x2, #\size
4:	cmp	x2, #\size
	b.hs	3b
.endm

	.text
	.global	user_access_read, user_access_write, user_access_failed

user_access_read:
	copy	ldtr, str

user_access_write:
	copy	ldr, sttr

user_access_failed:
	mov	w0, #0
	ret
