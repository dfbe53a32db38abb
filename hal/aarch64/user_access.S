/*
 * The loops behind usercopy.c. LDTR and STTR act with EL0's permissions, so they pass PAN and can
 * never touch the kernel's memory. Each routine takes (to, from, size), keeps nothing on the stack
 * and returns true; a fault that cannot be served resumes at user_access_failed instead.
 */

/* LDTR and STTR have no form for pairs, but the kernel's side of a copy has. */
.macro read_pair offset
	ldtr	x3, [x1, #\offset]
	ldtr	x4, [x1, #\offset + 8]
	stp	x3, x4, [x0, #\offset]
.endm

.macro write_pair offset
	ldp	x3, x4, [x1, #\offset]
	sttr	x3, [x0, #\offset]
	sttr	x4, [x0, #\offset + 8]
.endm

.macro copy_blocks pair, size
	b	2f
1:	.set	offset, 0
	.rept \size / 16
	\pair	offset
	.set	offset, offset + 16
	.endr
	add	x0, x0, #\size
	add	x1, x1, #\size
	sub	x2, x2, #\size
2:	cmp	x2, #\size
	b.hs	1b
.endm

/* Aligned words of 4 and 8 bytes are moved by one access, which futexes rely on. */
.macro copy pair, load, store
	copy_blocks \pair, 256
	copy_blocks \pair, 32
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
	.global	user_access_read, user_access_write, user_access_clean_line, user_access_failed

user_access_read:
	copy	read_pair, ldtr, str

user_access_write:
	copy	write_pair, ldr, sttr

/* Takes only an address. The load checks that the program may read there. */
user_access_clean_line:
	ldtrb	w1, [x0]
	dc	cvau, x0
	mov	w0, #1
	ret

user_access_failed:
	mov	w0, #0
	ret
