/* Zeroing, copying and checksumming pages. The compiler would not load and store by the pair. */

#define PAGE_BYTES 4096

#define DCZID_BS_MASK 0xf /* the logarithm of the words that DC ZVA zeroes */
#define DCZID_DZP     0x10 /* it is prohibited */
#define ZVA_BLOCK     64  /* bytes, on every CPU that we know */
#define ZVA_BLOCK_BS  4

#define CRC_LANE_BYTES (PAGE_BYTES / 4)

/* x^(8192 - 32) modulo the polynomial, reflected. The CRC instruction supplies the other 32. */
#define CRC_LANE_FACTOR 0xb803b7d

	.text
	.global	page_zero, page_copy, page_crc32c

/* DC ZVA zeroes a block without first fetching it from RAM. */
page_zero:
	mrs	x1, dczid_el0
	and	x1, x1, #(DCZID_DZP | DCZID_BS_MASK)
	cmp	x1, #ZVA_BLOCK_BS
	b.ne	2f
1:	.rept 16
	dc	zva, x0
	add	x0, x0, #ZVA_BLOCK
	.endr
	tst	x0, #(PAGE_BYTES - 1)
	b.ne	1b
	ret
2:	mov	w1, #0
	mov	x2, #PAGE_BYTES
	b	memset

page_copy:
1:	.irp offset, 0, 64, 128, 192
	ldp	x2, x3, [x1, #\offset]
	ldp	x4, x5, [x1, #\offset + 16]
	ldp	x6, x7, [x1, #\offset + 32]
	ldp	x8, x9, [x1, #\offset + 48]
	stp	x2, x3, [x0, #\offset]
	stp	x4, x5, [x0, #\offset + 16]
	stp	x6, x7, [x0, #\offset + 32]
	stp	x8, x9, [x0, #\offset + 48]
	.endr
	add	x1, x1, #256
	add	x0, x0, #256
	tst	x0, #(PAGE_BYTES - 1)
	b.ne	1b
	ret

/*
 * Makes w0 what it would become over a lane of zeros, which is its product with x^(bits in a lane),
 * and adds the next lane's CRC.
 */
.macro append_lane next
	mov	x1, #0
	.set	bit, 0
	.rept 32
	.if (CRC_LANE_FACTOR >> bit) & 1
	eor	x1, x1, x0, lsl #bit + 1
	.endif
	.set	bit, bit + 1
	.endr
	crc32cx	w0, wzr, x1
	eor	w0, w0, \next
.endm

/*
 * Each CRC instruction waits for the one before it, so the page's quarters are four lanes that run
 * side by side: x1 to x4 point into them, and w0 and w5 to w7 hold their CRCs.
 */
page_crc32c:
	mov	x1, x0
	add	x2, x1, #CRC_LANE_BYTES
	add	x3, x2, #CRC_LANE_BYTES
	add	x4, x3, #CRC_LANE_BYTES
	mov	x16, x2
	mov	w0, #-1
	mov	w5, #0
	mov	w6, #0
	mov	w7, #0
1:	.rept 4
	ldp	x8, x9, [x1], #16
	ldp	x10, x11, [x2], #16
	ldp	x12, x13, [x3], #16
	ldp	x14, x15, [x4], #16
	crc32cx	w0, w0, x8
	crc32cx	w5, w5, x10
	crc32cx	w6, w6, x12
	crc32cx	w7, w7, x14
	crc32cx	w0, w0, x9
	crc32cx	w5, w5, x11
	crc32cx	w6, w6, x13
	crc32cx	w7, w7, x15
	.endr
	cmp	x1, x16
	b.ne	1b
	append_lane w5
	append_lane w6
	append_lane w7
	mvn	w0, w0
	ret
