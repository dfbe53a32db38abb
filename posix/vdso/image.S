/* The ELF file of posix/vdso/library. */
	.section .rodata
	.global	vdso_image, vdso_image_end
vdso_image:
	.incbin	VDSO_LIBRARY
vdso_image_end:
