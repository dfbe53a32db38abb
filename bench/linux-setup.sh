#!/bin/busybox sh
# shellcheck shell=dash
# usage: linux-setup.sh FRAMES [FEATURE...]
# Turns on the features, and then ties up all memory but that many frames.
set -e
frames=$1
shift
mm=/sys/kernel/mm vm=/proc/sys/vm zswap=/sys/module/zswap/parameters

free_pages() {
	echo 1 >$vm/stat_refresh
	awk '/pages free|count:/ { sum += $NF } END { print sum }' /proc/zoneinfo
}

# Neither a card nor an SSD seeks. Linux looks at this flag during swapon.
disk=$(awk 'NR == 2 { print $1 }' /proc/swaps)
swapoff "$disk"
for flag in /sys/block/vd*/queue/rotational; do
	echo 0 >"$flag"
done

for feature in "$@"; do
	case $feature in
	mglru) echo y >$mm/lru_gen/enabled ;;
	lru) echo n >$mm/lru_gen/enabled ;;
	64k) echo always >$mm/transparent_hugepage/hugepages-64kB/enabled ;;
	zram-*)
		echo "${feature#*-}" >/sys/block/zram0/comp_algorithm
		echo $((4 * frames * 4096)) >/sys/block/zram0/disksize
		mkswap /dev/zram0 >/dev/null
		swapon /dev/zram0 # before the disk, so that it fills first
		echo 0 >$vm/page-cluster
		echo 180 >$vm/swappiness
		;;
	zswap-*)
		echo "${feature#*-}" >$zswap/compressor
		echo 50 >$zswap/max_pool_percent
		echo y >$zswap/shrinker_enabled
		echo y >$zswap/enabled
		echo 100 >$vm/swappiness
		;;
	tuned)
		echo 0 >$vm/watermark_boost_factor
		echo never >$mm/transparent_hugepage/enabled
		;;
	*) echo "unknown feature $feature" && exit 1 ;;
	esac
done
swapon "$disk"

# The reserve that Linux would choose on a machine of this size: sqrt(16 * KiB).
echo "$frames" | awk '{ while (++kib * kib <= 64 * $1); print kib - 1 }' >$vm/min_free_kbytes

# A ramfs never gives up its pages. The second round allows for the first one's bookkeeping.
for margin in 200 0; do
	sync
	echo 3 >$vm/drop_caches
	excess=$(($(free_pages) - frames - margin))
	[ $excess -le 0 ] || dd if=/dev/zero of=/ballast$margin bs=4096 count=$excess 2>/dev/null
done
free_pages
