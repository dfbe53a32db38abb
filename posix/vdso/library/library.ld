/* The vDSO is mapped as it lies in its file, so all of it is one read-only segment. */
PHDRS {
	all PT_LOAD FILEHDR PHDRS FLAGS(5);
	dynamic PT_DYNAMIC FLAGS(4);
}

SECTIONS {
	HIDDEN(own_page = .);
	. = SIZEOF_HEADERS;
	.hash : { *(.hash) } :all
	.gnu.hash : { *(.gnu.hash) }
	.dynsym : { *(.dynsym) }
	.dynstr : { *(.dynstr) }
	.gnu.version : { *(.gnu.version) }
	.gnu.version_d : { *(.gnu.version_d) }
	.text : { *(.text*) *(.rodata*) }
	.dynamic : { *(.dynamic) } :all :dynamic
	/DISCARD/ : { *(.comment) *(.note*) *(.eh_frame*) }
}

VERSION {
	LINUX_2.6.39 { global: __kernel_*; local: *; };
}
