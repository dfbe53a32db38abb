#!/bin/bash
# Makes small FAT volumes and cpio archives in the given folder, for the fuzzers to start from.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin LC_ALL=C.UTF-8

rm -rf "$1"
mkdir -p "$1"/{fat,cpio,tree/Folder/deep}
cd "$1"
seq 400 >"tree/Folder/A long name with ü.text"
echo short >tree/SHORT.TXT

# The fuzzer takes what is missing of a volume as zeros, so the start is enough.
make_volume() {
	mkfs.fat -C -F "$1" -s 1 -f 1 -r 32 -R 4 -a volume.img "$2" >/dev/null 2>&1
	# mtools takes a FAT32 volume this small for a damaged FAT12 one, so that stays empty.
	[ "$1" = 32 ] || mcopy -s -i volume.img tree/* ::
	head -c 32768 volume.img >"fat/fat$1"
	rm volume.img
}
make_volume 12 64
make_volume 16 2100
make_volume 32 128

ln tree/SHORT.TXT tree/Folder/hard
ln -s Folder/deep tree/soft
for format in newc crc; do
	(cd tree && find . soft/ | cpio --quiet -o -H $format) >cpio/$format
done
cat cpio/newc cpio/crc >cpio/both
touch made
