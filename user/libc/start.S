/* A program's first instructions, and the one place where it enters the kernel. */

	.text
	.global	_start, linux_syscall
	.type	_start, %function
	.type	linux_syscall, %function

#ifdef __aarch64__

_start:
	mov	x29, #0
	mov	x0, sp
	bl	start_program

linux_syscall:
	mov	x8, x6
	svc	#0
	ret

#else

	.arm
_start:
	mov	fp, #0
	mov	r0, sp
	bl	start_program

/* The fifth and sixth arguments, and the call's number, arrive on the stack. */
linux_syscall:
	mov	ip, sp
	push	{r4, r5, r7, lr}
	ldm	ip, {r4, r5, r7}
	svc	#0
	pop	{r4, r5, r7, pc}

#endif
