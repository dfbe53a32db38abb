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

for device in /dev/vd*; do
	if [ "$(dd if="$device" bs=1 skip=4086 count=10 2>/dev/null)" = SWAPSPACE2 ]; then
		swapon "$device"
	elif ! grep -q ' /boot ' /proc/mounts; then
		mount -t vfat -o utf8 "$device" /boot || mount -t ext4 -o noatime "$device" /boot
	fi 2>/dev/null
done

status=0
while printf 'linux> ' && read -r line; do
	case $line in
	status) echo "status: $status" ;;
	poweroff) umount /boot 2>/dev/null; poweroff -f ;;
	*) command eval "$line"; status=$? ;;
	esac
done
