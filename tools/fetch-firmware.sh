#!/bin/bash
# Prints a folder that holds the Raspberry Pi's boot firmware: the one given, once it is checked;
# else the newest that Debian has signed.
set -euo pipefail

# A start file works only with the fixup file of its own version, so sources are never mixed.
readonly PI3_FILES=(bootcode.bin start.elf fixup.dat)
readonly PI4_FILES=(start4.elf fixup4.dat)

tools=$(dirname "$(readlink -f "$0")")

say() {
	echo "${0##*/}: $*" >&2
}

# missing FOLDER FILE...: prints the files that are absent.
missing() {
	local folder=$1 file absent=()
	shift
	for file in "$@"; do
		[ -f "$folder/$file" ] || absent+=("$file")
	done
	echo "${absent[*]}"
}

# The user's folder may serve one family of boards alone, and may be a whole checkout.
from_user() {
	local folder=$1 pi3 pi4 file
	[ -d "$folder" ] || { say "the firmware folder $folder does not exist" && return 1; }
	if compgen -G "$folder/boot/start*.elf" >/dev/null; then
		folder=$folder/boot
	fi

	pi3=$(missing "$folder" "${PI3_FILES[@]}")
	pi4=$(missing "$folder" "${PI4_FILES[@]}")
	[ -z "$pi3" ] || say "$folder lacks $pi3: a Pi 3 or Zero 2 W will not boot"
	[ -z "$pi4" ] || say "$folder lacks $pi4: a Pi 4 will not boot"
	[ -z "$pi3" ] || [ -z "$pi4" ] || [ -f "$folder/bcm2712-rpi-5-b.dtb" ] || return 1

	for file in "${PI3_FILES[@]}" "${PI4_FILES[@]}"; do
		[ ! -f "$folder/$file" ] || [ -s "$folder/$file" ] || say "$file is empty: it will not boot a Pi"
	done
	echo "$folder"
}

# Broadcom's licence must go wherever the firmware does.
from_debian() {
	local package folder
	package=$("$tools/fetch-arm64.sh" --firmware raspi-firmware) || return
	folder=$package/usr/lib/raspi-firmware
	[ -e "$folder/LICENCE.broadcom" ] ||
		ln -sf ../../share/doc/raspi-firmware/copyright "$folder/LICENCE.broadcom"
	[ -z "$(missing "$folder" "${PI3_FILES[@]}" "${PI4_FILES[@]}")" ] && echo "$folder"
}

explain_failure() {
	cat >&2 <<-END
		${0##*/}: cannot get the Raspberry Pi's firmware. Do one of these:
		  - copy the boot folder of https://github.com/raspberrypi/firmware, or of a
		    Raspberry Pi OS card, to this machine and give mkimage.sh --firmware FOLDER;
		  - give mkimage.sh --no-firmware, for an image that only QEMU boots.
		make image takes those options as IMAGE_FLAGS="...".
	END
	exit 1
}

case ${1:-} in
-h | --help) echo "usage: ${0##*/} [FOLDER]" ;;
'') from_debian || explain_failure ;;
*) from_user "$1" || explain_failure ;;
esac
