#!/bin/busybox sh
# shellcheck shell=dash
# The Linux guest's init: sets up swap, then reads lines much as Ebb's shell does.

export PATH=/bin
/bin/busybox mkdir -p /proc /sys /dev /tmp /boot
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
mkdir /dev/shm
mount -t tmpfs tmpfs /dev/shm
mount -t tmpfs tmpfs /tmp

for module in /modules/*.ko; do
	insmod "$module"
done
rm -r /modules

# The first swap area has the highest priority. Reading ahead from RAM would gain nothing.
if [ -n "$ZRAM_MIB" ]; then
	echo zstd >/sys/block/zram0/comp_algorithm
	echo "${ZRAM_MIB}M" >/sys/block/zram0/disksize
	mkswap /dev/zram0 >/dev/null && swapon /dev/zram0
	echo 0 >/proc/sys/vm/page-cluster
fi

# Linux reads ahead by virtual address only from a disk that it believes to be solid-state.
for flag in /sys/block/vd*/queue/rotational; do
	[ ! -e "$flag" ] || echo 0 >"$flag"
done
for device in /dev/vd*; do
	if [ "$(dd if="$device" bs=1 skip=4086 count=10 2>/dev/null)" = SWAPSPACE2 ]; then
		swapon "$device"
	elif [ "$FAT" = 1 ] && mount -t vfat -o utf8 "$device" /boot 2>/dev/null; then
		FAT=0
	fi
done

if [ "$MGLRU" = 1 ]; then
	echo y >/sys/kernel/mm/lru_gen/enabled
fi
if [ -n "$HUGE_PAGES" ]; then
	echo "$HUGE_PAGES" >/sys/kernel/mm/transparent_hugepage/enabled
fi
if [ "$ZSWAP" = 1 ]; then
	echo lz4 >/sys/module/zswap/parameters/compressor
	echo zsmalloc >/sys/module/zswap/parameters/zpool
	echo 1 >/sys/module/zswap/parameters/enabled
fi

# The files of a ramfs are never evicted.
if [ -n "$FREE_PAGES" ]; then
	free=$(awk '$1 == "nr_free_pages" { print $2 }' /proc/vmstat)
	dd if=/dev/zero of=/ballast bs=4096 count=$((free - FREE_PAGES)) 2>/dev/null
fi

status=0
while printf 'linux> ' && read -r line; do
	case $line in
	status) echo "status: $status" ;;
	poweroff) umount /boot 2>/dev/null; poweroff -f ;;
	*) command eval "$line"; status=$? ;;
	esac
done
