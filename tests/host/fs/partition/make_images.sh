#!/bin/sh
# Writes 64 KiB disk images into a folder, with the tools that people use to make real ones.
set -eu
PATH=$PATH:/usr/sbin:/sbin
folder=$1
mkdir -p "$folder"

blank() {
	head -c 65536 /dev/zero >"$folder/$1"
}

partitioned() {
	blank "$1"
	printf '%b' "$2" | sfdisk --quiet --no-tell-kernel "$folder/$1"
}

partitioned primary 'label: dos\n8,16,c,*\n32,96,82\n'
partitioned logical 'label: dos\n8,16,c\n32,96,5\n40,8,83\n56,16,82\n80,48,83\n'
partitioned gpt 'label: gpt\n40,16,U\n56,32,S\n'
blank fat
mformat -i "$folder/fat" -T 128 -h 1 -s 32 ::
