/*
 * The kernel image. It is linked at IMAGE_BASE (hal/aarch64/layout.h) and maps itself there from
 * wherever it was loaded. Each part starts on a page, because each has its own permissions.
 */
ENTRY(image_start)

PHDRS
{
	text      PT_LOAD FLAGS(5);
	read_only PT_LOAD FLAGS(4);
	data      PT_LOAD FLAGS(6);
}

SECTIONS
{
	. = 0xffffffc000000000;

	.text : {
		image_start = .;
		KEEP(*(.text.entry))
		ASSERT(. <= image_start + 4K, "the entry code must fit the one identity-mapped page");
		*(.text .text.*)
	} :text

	.rodata : ALIGN(4K) {
		image_read_only = .;
		*(.rodata .rodata.* .data.rel.ro .data.rel.ro.* .got .got.plt)
	} :read_only

	.data : ALIGN(4K) {
		image_data = .;
		*(.data .data.*)
	} :data

	.bss : ALIGN(4K) {
		image_bss = .;
		*(SORT_BY_ALIGNMENT(.bss*) COMMON)

		/* Core 0's first stack, laid out as every thread's is. */
		. = ALIGN(32K);
		boot_stack_guard = .;
		. += 16K;
		boot_stack = .;
		. += 16K;
		image_end = .;
	} :data

	image_size = ABSOLUTE(image_end - image_start);

	/DISCARD/ : { *(.eh_frame .note .note.* .comment) }
}
