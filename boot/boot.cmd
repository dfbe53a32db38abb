# U-Boot's script for Ebb; tools/mkimage.sh --u-boot puts it on the card as boot.scr. It does what
# the Pi's firmware does without U-Boot: it boots kernel8.img with initrd.cpio and cmdline.txt.

setenv ebb_partition ${devtype} ${devnum}:${distro_bootpart}

# The previous stage's device tree is the one that knows this very board's memory and DMA ranges.
setenv ebb_fdt ${fdt_addr}
if test -z "${ebb_fdt}"; then
	setenv ebb_fdt ${fdtcontroladdr}
fi

# U-Boot cannot read a file into a variable, so spell out "bootargs=" and the file's text in
# memory, and import that. The import takes one level of backslashes away; we add one.
# Zeros would end the text, so they are left out, which leaves the ASCII in UTF-16 as it should be.
if load ${ebb_partition} ${kernel_addr_r} cmdline.txt; then
	setenv ebb_from ${kernel_addr_r}
	setexpr ebb_end ${ebb_from} + ${filesize}
	setenv ebb_to ${ramdisk_addr_r}
	for ebb_byte in 62 6f 6f 74 61 72 67 73 3d; do
		mw.b ${ebb_to} ${ebb_byte}
		setexpr ebb_to ${ebb_to} + 1
	done
	while itest ${ebb_from} -lt ${ebb_end}; do
		if itest.b *${ebb_from} -eq 5c; then
			mw.b ${ebb_to} 5c
			setexpr ebb_to ${ebb_to} + 1
		fi
		if itest.b *${ebb_from} -ne 0; then
			cp.b ${ebb_from} ${ebb_to} 1
			setexpr ebb_to ${ebb_to} + 1
		fi
		setexpr ebb_from ${ebb_from} + 1
	done
	mw.b ${ebb_to} 0 2
	setexpr ebb_size ${ebb_to} - ${ramdisk_addr_r}
	env import -b ${ramdisk_addr_r} ${ebb_size} bootargs
fi

setenv ebb_initrd -
if load ${ebb_partition} ${ramdisk_addr_r} initrd.cpio; then
	setenv ebb_initrd ${ramdisk_addr_r}:${filesize}
fi

if load ${ebb_partition} ${kernel_addr_r} kernel8.img; then
	booti ${kernel_addr_r} ${ebb_initrd} ${ebb_fdt}
fi
