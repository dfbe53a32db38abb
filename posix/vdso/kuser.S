/*
 * The helpers that Linux gives 32-bit programs at fixed addresses, from 0xffff0f60 on. Code for
 * ARMv5, such as Debian's armel, has no instructions for these jobs. The kernel's assembler knows
 * no A32, so they are written as words.
 */
	.section .rodata
	.balign	32
	.global	kuser_helpers
kuser_helpers:

/* __kuser_cmpxchg64(&old, &new, word): returns 0, with the carry set, if it has stored. */
	.word	0xe92d00f0	/*    push     {r4-r7} */
	.word	0xe8900030	/*    ldm      r0, {r4, r5} */
	.word	0xe89100c0	/*    ldm      r1, {r6, r7} */
	.word	0xf57ff05b	/*    dmb      ish */
	.word	0xe1b20f9f	/* 1: ldrexd   r0, r1, [r2] */
	.word	0xe0200004	/*    eor      r0, r0, r4 */
	.word	0xe0211005	/*    eor      r1, r1, r5 */
	.word	0xe1903001	/*    orrs     r3, r0, r1 */
	.word	0x01a23f96	/*    strexdeq r3, r6, r7, [r2] */
	.word	0x03530001	/*    cmpeq    r3, #1 */
	.word	0x0afffff8	/*    beq      1b */
	.word	0xf57ff05b	/*    dmb      ish */
	.word	0xe8bd00f0	/*    pop      {r4-r7} */
	.word	0xe2730000	/*    rsbs     r0, r3, #0 */
	.word	0xe12fff1e	/*    bx       lr */

/* __kuser_memory_barrier() */
	.org	0x40
	.word	0xf57ff05b	/*    dmb      ish */
	.word	0xe12fff1e	/*    bx       lr */

/* __kuser_cmpxchg(old, new, word): returns as the first does. */
	.org	0x60
	.word	0xe192ce9f	/* 1: ldaex    ip, [r2] */
	.word	0xe03c3000	/*    eors     r3, ip, r0 */
	.word	0x01823e91	/*    stlexeq  r3, r1, [r2] */
	.word	0x03530001	/*    cmpeq    r3, #1 */
	.word	0x0afffffa	/*    beq      1b */
	.word	0xf57ff05b	/*    dmb      ish */
	.word	0xe2730000	/*    rsbs     r0, r3, #0 */
	.word	0xe12fff1e	/*    bx       lr */

/* __kuser_get_tls() */
	.org	0x80
	.word	0xee1d0f70	/*    mrc      p15, 0, r0, c13, c0, 3 */
	.word	0xe12fff1e	/*    bx       lr */

/* __kuser_helper_version: the 32-byte slots above. */
	.org	0x9c
	.word	5
