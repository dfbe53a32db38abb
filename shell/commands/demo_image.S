/* The ELF file of shell/demo, carried in the kernel so that `demo` needs no initrd. */
	.section .rodata
	.balign	16
	.global	demo_image, demo_image_end
demo_image:
	.incbin	DEMO_PROGRAM
demo_image_end:
