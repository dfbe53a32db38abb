/* The ELF file of shell/probe, carried in the kernel so that `selftest` needs no initrd. */
	.section .rodata
	.balign	16
	.global	probe_image, probe_image_end
probe_image:
	.incbin	PROBE_PROGRAM
probe_image_end:
