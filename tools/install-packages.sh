#!/bin/bash
# Installs what is missing from the given groups of tools/packages.txt, through sudo if need be.
set -euo pipefail

list=$(dirname "$(readlink -f "$0")")/packages.txt

packages_of() {
	awk -v group="$1" '$1 == group { found = 1; for (i = 2; i <= NF; i++) print $i }
		END { exit !found }' "$list" || { echo "${0##*/}: no group is named '$1'" >&2 && exit 2; }
}

# Someone who names another cross compiler has no use for Debian's.
drop_unwanted() {
	if [ "${CROSS_COMPILE:-aarch64-linux-gnu-}" = aarch64-linux-gnu- ]; then
		cat
	else
		sed /^gcc-aarch64-linux-gnu$/d
	fi
}

installed() {
	dpkg-query --show --showformat '${db:Status-Status} ${Package}\n' |
		awk '$1 == "installed" { print $2 }' | sort -u
}

say_what_is_needed() {
	cat >&2 <<-END
		Ebb builds on Debian 12 and 13. Elsewhere it needs apt-get, with sources that offer
		Debian's arm64 packages, and the like of: ${wanted//$'\n'/ }
		With mmdebstrap and rsync, \`make in-debian DO='make run'\` works in a Debian under build/.
	END
}

give_up() {
	echo "$1. As root, run: apt-get install --no-install-recommends ${missing[*]}" >&2
	exit 1
}

[ $# -gt 0 ] || { echo "usage: ${0##*/} GROUP..." >&2 && exit 2; }
wanted=$(for group in "$@"; do packages_of "$group"; done | drop_unwanted | sort -u)

if ! command -v dpkg-query >/dev/null; then
	say_what_is_needed
	exit 0
fi

# Under make -j, one caller installs while the others wait.
exec 9<"$list"
flock 9
mapfile -t missing < <(comm -23 <(echo "$wanted") <(installed))
[ ${#missing[@]} -gt 0 ] || exit 0

grep -qsE '^PRETTY_NAME="Debian GNU/Linux 1[23] ' /etc/os-release || say_what_is_needed
echo "These packages are missing and will be installed: ${missing[*]}" >&2
apt=(env DEBIAN_FRONTEND=noninteractive apt-get -q -o DPkg::Lock::Timeout=300 -o Acquire::Retries=3)
if [ "$(id -u)" != 0 ]; then
	command -v sudo >/dev/null || give_up "There is no sudo"
	apt=(sudo "${apt[@]}")
fi
"${apt[@]}" update </dev/null >&2 || true
"${apt[@]}" install --yes --no-install-recommends "${missing[@]}" </dev/null >&2 ||
	give_up "They could not be installed"
