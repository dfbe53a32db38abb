#!/bin/bash
# Prints a folder that holds the Raspberry Pi's boot firmware: the one given, once it is checked;
# else Debian's raspi-firmware where apt offers it; else a pinned release of raspberrypi/firmware.
set -euo pipefail

readonly RELEASE=1.20250430
readonly RELEASE_URL=https://raw.githubusercontent.com/raspberrypi/firmware/$RELEASE/boot

# A start file works only with the fixup file of its own version, so sources are never mixed.
readonly PI3_FILES=(bootcode.bin start.elf fixup.dat)
readonly PI4_FILES=(start4.elf fixup4.dat)
readonly DEVICE_TREES=(bcm2710-rpi-{3-b,3-b-plus,zero-2-w,cm3}.dtb bcm2711-rpi-{4-b,400,cm4}.dtb
	bcm2712-rpi-5-b.dtb overlays/bcm2712d0.dtbo)

tools=$(dirname "$(readlink -f "$0")")
deps=${DEPS:-$tools/../build/deps}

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

from_debian() {
	local folder
	folder=$("$tools/fetch-arm64.sh" raspi-firmware 2>/dev/null)/usr/lib/raspi-firmware || return
	[ -z "$(missing "$folder" "${PI3_FILES[@]}" "${PI4_FILES[@]}")" ] && echo "$folder"
}

download_release_into() {
	local file
	mkdir "$1/overlays"
	for file in "${PI3_FILES[@]}" "${PI4_FILES[@]}" "${DEVICE_TREES[@]}" LICENCE.broadcom; do
		curl --fail --silent --show-error --location --connect-timeout 20 --max-time 600 \
			--output "$1/$file" "$RELEASE_URL/$file" || return
		[ -s "$1/$file" ] || return
	done
}

# The folder appears by a rename, so one that exists is complete.
from_release() {
	local folder=$deps/raspberrypi-firmware-$RELEASE partial
	if [ ! -d "$folder" ]; then
		say "apt does not offer raspi-firmware; downloading raspberrypi/firmware $RELEASE"
		mkdir -p "$deps"
		partial=$(mktemp -d "$folder.XXXXXX")
		download_release_into "$partial" && mv -T "$partial" "$folder"
		rm -rf "$partial"
	fi
	[ -d "$folder" ] && echo "$folder"
}

explain_failure() {
	cat >&2 <<-END
		${0##*/}: cannot get the Raspberry Pi's firmware. Do one of these:
		  - copy the boot folder of https://github.com/raspberrypi/firmware, or of a
		    Raspberry Pi OS card, to this machine and give mkimage.sh --firmware FOLDER;
		  - add non-free-firmware to apt's sources, which then offer raspi-firmware;
		  - give mkimage.sh --no-firmware, for an image that only QEMU boots.
		make image takes those options as IMAGE_FLAGS="...".
	END
	exit 1
}

case ${1:-} in
-h | --help) echo "usage: ${0##*/} [FOLDER]" ;;
'') from_debian || from_release || explain_failure ;;
*) from_user "$1" || explain_failure ;;
esac
