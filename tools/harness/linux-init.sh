#!/bin/busybox sh
# shellcheck shell=dash
# The Linux guest's init: sets up swap, then reads lines much as Ebb's shell does.

export PATH=/applets
/bin/busybox mkdir -p /proc /sys /dev /tmp /boot /applets /packages
/bin/busybox --install -s /applets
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
	elif grep -q erofs /proc/filesystems && mount -t erofs -o ro "$device" /packages; then
		continue
	elif ! grep -q ' /boot ' /proc/mounts; then
		mount -t vfat -o utf8 "$device" /boot || mount -t ext4 -o noatime "$device" /boot
	fi 2>/dev/null
done

# The packages fill in what the initrd lacks. overlayfs would do that too, but tax every access.
if [ -d /packages/usr ]; then
	for folder in usr etc var opt; do
		mkdir -p "/$folder"
		if [ -z "$(ls "/$folder")" ]; then
			mount --bind "/packages/$folder" "/$folder"
		else
			ln -s "/packages/$folder"/* "/$folder"
		fi
	done
	ln -s /usr/bin/* /bin
	ln -s usr/lib usr/sbin /
fi 2>/dev/null
/bin/busybox --install -s /bin
PATH=/bin

status=0
while printf 'linux> ' && read -r line; do
	case $line in
	status) echo "status: $status" ;;
	poweroff) umount /boot 2>/dev/null; poweroff -f ;;
	*) command eval "$line"; status=$? ;;
	esac
done
