#!/bin/bash
# Makes an SD card image: an MBR, 4 MiB of marks, a FAT32 boot partition, perhaps one that holds
# the packages, and swap in the rest.
#
# It needs no root and no loop device. The image is sparse, and replaces the output file only once
# it is complete.
set -euo pipefail

# The partition tools live in sbin, and mtools reads file names by the locale.
export PATH=$PATH:/usr/sbin:/sbin LC_ALL=C.UTF-8

readonly MIB=$((1024 * 1024)) SECTOR=512 PAGE=4096
readonly ALIGNMENT=$((4 * MIB)) # a card's usual erase block
readonly MBR_LIMIT=$((SECTOR << 32))

# The kernel finds a counterfeit card's real size by looking for a copy of these marks, which fill
# the gap after the table (see drivers/block/wrap.h). The gap grows with /boot, so that this many
# reads get to the swap partition.
readonly MARK_TEXT="Ebb's wrap mark" MOST_READS=1024

# FAT32 needs 65525 clusters: these sizes give that many of one sector and of one page.
readonly SMALLEST_BOOT=$((36 * MIB)) USUAL_BOOT=$((260 * MIB))

# The names that the firmware looks for, each with the name of Linux's tree for that board.
declare -rA DEVICE_TREES=(
	['bcm2710-rpi-3-b.dtb']=bcm2837-rpi-3-b.dtb
	['bcm2710-rpi-3-b-plus.dtb']=bcm2837-rpi-3-b-plus.dtb
	['bcm2710-rpi-zero-2-w.dtb']=bcm2837-rpi-zero-2-w.dtb
	['bcm2710-rpi-cm3.dtb']=bcm2837-rpi-cm3-io3.dtb
	['bcm2711-rpi-4-b.dtb']=bcm2711-rpi-4-b.dtb
	['bcm2711-rpi-400.dtb']=bcm2711-rpi-400.dtb
	['bcm2711-rpi-cm4.dtb']=bcm2711-rpi-cm4-io.dtb
	['bcm2712-rpi-5-b.dtb']=bcm2712-rpi-5-b.dtb
)

# A Pi 5 has its firmware on the board. That applies the overlay if the chip is of revision D0.
readonly PI5_OVERLAY=overlays/bcm2712d0.dtbo

# Firmware has cut the arguments at 1024 bytes, and adds several hundred of its own.
readonly SAFE_CMDLINE_BYTES=512

root=$(dirname "$(dirname "$(readlink -f "$0")")")
output=$root/build/ebb-sd.img kernel=$root/build/kernel8.img initrd=$root/build/initrd.cpio
size='' boot_size='' packages='' cmdline=swap=auto
u_boot=false with_firmware=true firmware='' added=()

usage() {
	cat <<-END
		usage: ${0##*/} [OPTION]...
		  -o FILE           the image to make (default: build/ebb-sd.img)
		  --size SIZE       such as 512M or 4G (default: 1G, more if --root needs it); QEMU wants a power of two
		  --boot-size SIZE  of the FAT partition (default: 260M, less in an image under 1G)
		  --u-boot          boot through Debian's U-Boot; not for a Pi 5
		  --firmware DIR    take the Pi's firmware from DIR instead of from Debian
		  --no-firmware     leave the firmware out: only QEMU will boot the image
		  --add FILE        put a file or folder in /boot too; may be repeated
		  --root FILE       an EROFS image from mkroot.sh, to be the third partition
		  --cmdline ARGS    the boot arguments, for cmdline.txt (default: swap=auto)
		  --kernel FILE     default: build/kernel8.img
		  --initrd FILE     default: build/initrd.cpio
	END
}

say() {
	echo "${0##*/}: $*" >&2
}

die() {
	say "$@"
	exit 1
}

# parse_size OPTION TEXT: prints the bytes in 64M, 1.5G, 2GiB or 1073741824. Units are binary.
parse_size() {
	local bytes=''
	if [[ ${2^^} =~ ^([0-9]+(\.[0-9]+)?)\ ?(([KMGT])I?)?B?$ ]]; then
		bytes=$(numfmt --from=iec "${BASH_REMATCH[1]}${BASH_REMATCH[4]}" 2>/dev/null) || true
	fi
	[[ $bytes =~ ^[0-9]{1,18}$ ]] || die "$1 takes a size such as 512M or 4G, not '$2'"
	echo "$bytes"
}

set_option() {
	case $1 in
	-o) output=$2 ;;
	--size) size=$(parse_size "$1" "$2") ;;
	--boot-size) boot_size=$(parse_size "$1" "$2") ;;
	--firmware) firmware=$(realpath -m -- "$2") ;;
	--add) added+=("$2") ;;
	--root) packages=$2 ;;
	--cmdline) cmdline=$2 ;;
	--kernel) kernel=$2 ;;
	--initrd) initrd=$2 ;;
	*) die "unknown option $1; try --help" ;;
	esac
}

parse_options() {
	while [ $# -gt 0 ]; do
		case $1 in
		-h | --help) usage && exit ;;
		--u-boot) u_boot=true ;;
		--no-firmware) with_firmware=false ;;
		-o | --size | --boot-size | --firmware | --add | --root | --cmdline | --kernel | --initrd)
			[ $# -ge 2 ] || die "$1 needs a value"
			set_option "$1" "$2"
			shift
			;;
		--*=*) set_option "${1%%=*}" "${1#*=}" ;;
		*) die "unknown option $1; try --help" ;;
		esac
		shift
	done
	$with_firmware || [ -z "$firmware" ] || die "--firmware and --no-firmware exclude each other"
	[[ $cmdline != *$'\n'* ]] || die "--cmdline must be one line"
	[ "${size:-0}" -le $MBR_LIMIT ] || die "an MBR cannot describe more than 2T"
}

# One slip of the finger turns a card's name into a hard disk's, so flashing is left to dd. A name
# in /dev that does not exist is a card that is not plugged in.
check_output() {
	output=$(realpath -m -- "$output")
	if [ -b "$output" ] || [[ ! -e $output && $output == /dev/* && $output != /dev/shm/* ]]; then
		die "refusing to write to the block device $output: make a file, then flash that with dd"
	fi
	[ ! -e "$output" ] || [ -f "$output" ] || die "$output is not a regular file"
	mkdir -p "$(dirname "$output")"
}

check_inputs() {
	local file
	for file in "$kernel" "$initrd"; do
		[ -f "$file" ] || die "$file does not exist; run make first"
	done
	[ -z "$packages" ] || [ -f "$packages" ] || die "--root: $packages is not a file"
	for file in "${added[@]}"; do
		[ -e "$file" ] || die "--add: $file does not exist"
	done
}

# require COMMAND PACKAGE
require() {
	command -v "$1" >/dev/null || die "$1 is missing; install the package $2"
}

check_tools() {
	require sfdisk fdisk
	require mkfs.fat dosfstools
	require mcopy mtools
	require mkswap util-linux
	! $u_boot || require mkimage u-boot-tools
}

# The cut-down files are those that a Pi starts from if config.txt has gpu_mem=16.
stage_firmware() {
	local file
	firmware=$("$root/tools/fetch-firmware.sh" "$firmware")
	for file in "$firmware"/{bootcode.bin,start{,_cd,4,4cd}.elf,fixup{,_cd,4,4cd}.dat,LICENCE.broadcom} \
		"$firmware"/bcm271[012]*.dtb; do
		[ ! -f "$file" ] || cp "$file" "$stage"
	done
	[ ! -f "$firmware/$PI5_OVERLAY" ] || install -D -m 644 "$firmware/$PI5_OVERLAY" "$stage/$PI5_OVERLAY"
}

# Debian's trees stand in for any that did not come with the firmware. QEMU can do without.
stage_device_trees() {
	local name linux=''
	for name in "${!DEVICE_TREES[@]}"; do
		[ ! -e "$stage/$name" ] || continue
		if [ -z "$linux" ] && ! linux=$("$root/tools/fetch-arm64.sh" linux); then
			! $with_firmware || die "cannot get $name; put it in the --firmware folder"
			say "leaving out the device trees"
			return
		fi
		cp "$linux"/usr/lib/linux-image-*/broadcom/"${DEVICE_TREES[$name]}" "$stage/$name"
	done
}

# rpi_arm64 is the one build of U-Boot that serves both the Pi 3 and the Pi 4.
stage_u_boot() {
	local package
	package=$("$root/tools/fetch-arm64.sh" u-boot-rpi)
	cp "$package/usr/lib/u-boot/rpi_arm64/u-boot.bin" "$stage"
	mkimage -A arm64 -T script -C none -n Ebb -d "$root/boot/boot.cmd" "$stage/boot.scr" >/dev/null
}

print_config() {
	cat <<-END
		arm_64bit=1
		enable_uart=1
		enable_gic=1

		# A Pi 5 is not to ask whether the kernel is a Linux that knows it.
		os_check=0

		# If the console stays silent, this makes the firmware itself talk on it.
		#uart_2ndstage=1

	END
	if $u_boot; then
		echo kernel=u-boot.bin
	else
		printf '%s\n' kernel=kernel8.img kernel_address=0x200000 'initramfs initrd.cpio followkernel'
	fi
}

# The firmware reads its own files as plain bytes, but Windows may have saved them as UTF-16, or
# with a byte-order mark.
recode_for_firmware() {
	local encoding
	case $(od -An -tx1 -N2 "$1") in
	' ff fe' | ' fe ff') encoding=UTF-16 ;;
	' 00 '??) encoding=UTF-16BE ;;
	' '??' 00') encoding=UTF-16LE ;;
	*) encoding='' ;;
	esac
	[ -z "$encoding" ] || iconv -f "$encoding" -t UTF-8 -o "$1" "$1" ||
		die "${1##*/} is damaged $encoding; save it as UTF-8"
	LC_ALL=C sed -i '1s/^\xef\xbb\xbf//' "$1"
}

# The user's files come last, so a config.txt or cmdline.txt of theirs replaces ours.
stage_added_files() {
	local file name
	local -A seen=()
	for file in "${added[@]}"; do
		name=$(basename "$(realpath -s -- "$file")")
		[ -z "${seen[${name,,}]:-}" ] || die "--add: two files would both be /boot/$name"
		seen[${name,,}]=yes
		[ ! -f "$stage/${name,,}" ] || rm -f "$stage/${name,,}"
		cp -RLT --no-preserve=mode -- "$file" "$stage/$name"
		if [[ -f $file && ${name,,} =~ ^(cmdline|config)\.txt$ ]]; then
			recode_for_firmware "$stage/$name"
		fi
	done
}

# mcopy would rename or skip what FAT cannot hold, and say little about it.
check_staged_files() {
	local bad
	bad=$(find "$stage" \( -name '*["*:<>?\\|[:cntrl:]]*' -o -name '*[. ]' \) -printf %P -quit)
	[ -z "$bad" ] || die "FAT does not allow the name '$bad'"
	bad=$(find "$stage" ! -type d \( ! -type f -o -size +4294967295c \) -printf %P -quit)
	[ -z "$bad" ] || die "FAT holds only regular files under 4G, which '$bad' is not"
	bad=$(find "$stage" -printf '%P\n' | sort -f | uniq -di | head -n 1)
	[ -z "$bad" ] || die "FAT cannot tell '$bad' from a name that differs only in case"
}

# U-Boot's script reads the whole file, but the firmware may drop the rest without a word.
check_cmdline() {
	local file arguments
	file=$(find "$stage" -maxdepth 1 -type f -iname cmdline.txt)
	[ -n "$file" ] || return 0
	arguments=$(grep -av '^[[:space:]]*\(#\|$\)' "$file") || true
	[[ $arguments != *$'\n'* ]] || say "cmdline.txt has several lines; a Pi may use only the first"
	[ ${#arguments} -le $SAFE_CMDLINE_BYTES ] ||
		say "cmdline.txt has over $SAFE_CMDLINE_BYTES bytes; a Pi may drop its end"
}

stage_files() {
	mkdir "$stage"
	! $with_firmware || stage_firmware
	stage_device_trees
	! $u_boot || stage_u_boot
	cp -- "$kernel" "$stage/kernel8.img"
	cp /usr/share/common-licenses/Apache-2.0 "$stage/LICENCE.openssl" # for the kernel's ciphers
	cp -- "$initrd" "$stage/initrd.cpio"
	print_config >"$stage/config.txt"
	printf '%s\n' "$cmdline" >"$stage/cmdline.txt"
	stage_added_files
	check_staged_files
	! $with_firmware || $u_boot || check_cmdline
}

# Prints the size of a partition that holds the staged files, in whole clusters, and their FATs.
boot_bytes_needed() {
	local bytes total=0
	while read -r bytes; do
		total=$((total + bytes + PAGE))
	done < <(find "$stage" -printf '%s\n')
	total=$((total + total / 50 + MIB))
	echo $((total > SMALLEST_BOOT ? total : SMALLEST_BOOT))
}

# Sets size and root_size. Unless told otherwise, the packages take no more than a third.
plan_size() {
	root_size=0
	[ -z "$packages" ] || root_size=$(stat -L -c %s -- "$packages")
	root_size=$(((root_size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT))
	if [ -z "$size" ]; then
		for ((size = 1024 * MIB; size < 3 * root_size; size *= 2)); do :; done
	fi
	size=$((size / SECTOR * SECTOR))
}

# Sets boot_start, boot_size, root_start, swap_start and swap_size.
plan_partitions() {
	local needed
	needed=$(boot_bytes_needed)
	if [ -z "$boot_size" ]; then
		boot_size=$((size >= 1024 * MIB ? USUAL_BOOT : size / 4))
		[ "$boot_size" -ge "$needed" ] || boot_size=$needed
	fi
	[ "$boot_size" -ge "$needed" ] || die "--boot-size must be at least $(((needed + MIB - 1) / MIB))M"

	boot_size=$(((boot_size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT))
	boot_start=$((((boot_size + root_size) / MOST_READS + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT))
	root_start=$((boot_start + boot_size))
	swap_start=$((root_start + root_size))
	swap_size=$(((size - swap_start) / PAGE * PAGE))
	[ "$swap_size" -ge $ALIGNMENT ] ||
		die "--size is too small: it must be at least $(((swap_start + ALIGNMENT) / MIB))M"
}

write_partition_table() {
	truncate -s "$size" "$image"
	sfdisk --quiet --no-reread --no-tell-kernel "$image" <<-END
		label: dos
		start=$((boot_start / SECTOR)), size=$((boot_size / SECTOR)), type=c, bootable
		start=$((swap_start / SECTOR)), size=$((swap_size / SECTOR)), type=82
		${packages:+start=$((root_start / SECTOR)), size=$((root_size / SECTOR)), type=83}
	END
}

write_marks() {
	dd of="$image" bs=1M seek=$SECTOR count=$((boot_start - SECTOR)) conv=notrunc status=none \
		iflag=fullblock,count_bytes oflag=seek_bytes < <(yes "$MARK_TEXT" 2>/dev/null)
}

# mkfs.fat fills the file to its end, so the image is cut short until the swap partition is written.
write_boot_partition() {
	local cluster=$((boot_size >= USUAL_BOOT ? PAGE : SECTOR)) first=$((boot_start / SECTOR))
	truncate -s "$root_start" "$image"
	mkfs.fat -F 32 -n EBB -s $((cluster / SECTOR)) -g 64/32 -h $first --offset $first "$image" >/dev/null
	(cd "$work" && shopt -s dotglob && mcopy -s -Q -i "image@@$boot_start" boot/* ::)
}

write_root_partition() {
	dd if="$packages" of="$image" bs=1M seek=$((root_start / MIB)) conv=notrunc,sparse status=none
}

# mkswap takes no offset: it signs a stand-in of the same size, whose first page is copied over.
write_swap_partition() {
	truncate -s "$size" "$image"
	truncate -s "$swap_size" "$work/swap"
	chmod 600 "$work/swap"
	mkswap --quiet --pagesize $PAGE --label ebb-swap "$work/swap"
	dd if="$work/swap" of="$image" bs=$PAGE count=1 seek=$((swap_start / PAGE)) \
		conv=notrunc status=none
}

report() {
	echo "$output: $((boot_size / MIB)) MiB for /boot,${packages:+ $((root_size / MIB)) MiB of packages,}" \
		"$((swap_size / MIB)) MiB of swap"
	$with_firmware || say "no firmware: this image is for QEMU, and a real Pi will not boot it"
	((!(size & (size - 1)))) || say "QEMU takes an SD card only if its size is a power of two"
}

parse_options "$@"
check_output
check_inputs
check_tools

work=$(mktemp -d "$(dirname "$output")/.mkimage.XXXXXX")
trap 'rm -rf "$work"' EXIT
stage=$work/boot image=$work/image

stage_files
plan_size
plan_partitions
write_partition_table
write_marks
write_boot_partition
[ -z "$packages" ] || write_root_partition
write_swap_partition
mv -T "$image" "$output"
report
