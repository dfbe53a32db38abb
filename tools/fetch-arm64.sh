#!/bin/bash
# Unpacks Debian arm64 packages under $DEPS/arm64 and prints the folder of each.
#
# It needs no root and leaves the machine's apt state alone: the package lists are a private copy.
# apt checks each package against Debian's signature. A package is fetched once, and callers may run
# concurrently.
set -euo pipefail

readonly LINUX=6.12 KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

usage() {
	cat <<-END
		usage: ${0##*/} [--armel | --firmware] [--depends | --recommends] PACKAGE...
		  --armel     fetch 32-bit packages instead, into \$DEPS/armel
		  --firmware  fetch the newest of Debian's non-free-firmware, whatever this machine's sources
		  --depends   also fetch everything that the packages depend on
		  --recommends  fetch nothing, but name the packages that these recommend
		The name linux stands for Debian's Linux $LINUX, whose package each release names otherwise.
	END
}

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

foreign_apt() {
	local tool=$1
	shift
	"$tool" -o APT::Architecture="$arch" -o APT::Architectures="$arch" \
		-o Dir::State::Lists="$state/lists" -o Dir::State::status="$state/status" \
		-o Dir::Cache="$state/cache" -o APT::Sandbox::User="$(id -un)" \
		-o Debug::NoLocking=1 -o Acquire::Retries=3 -o Acquire::Languages=none "${sources[@]}" "$@"
}

# One unreachable third-party source must not stop us, so a failure shows only as a missing package.
update_lists() {
	command -v apt-get >/dev/null || die "Debian's $arch packages cannot be fetched without apt-get"
	echo "  FETCH   the list of $arch packages" >&2
	mkdir -p "$state/lists/partial" "$state/cache/archives/partial"
	touch "$state/status"
	foreign_apt apt-get -qq update >&2 || true
}

# Runs a command that reads the package lists. They go stale as Debian replaces packages, so a
# failure earns one more try with fresh ones.
with_lists() {
	if [ -e "$state/status" ] && "$@" 2>/dev/null; then
		return
	fi
	update_lists
	"$@"
}

list_dependencies() {
	foreign_apt apt-get --simulate --no-install-recommends install "$1" |
		awk '$1 == "Inst" { print $2 }'
}

# Of a choice, whose lines but the last start with a bar, the first that is a real package.
list_recommended() {
	LC_ALL=C foreign_apt apt-cache depends "$1" | awk '
		$1 ~ /Recommends:$/ && $2 !~ /^</ && !chosen { print $2; chosen = 1 }
		$1 == "Recommends:" { chosen = 0 }'
}

# That is Debian 13's usual kernel, while Debian 12 offers it beside an older one.
linux_package() {
	foreign_apt apt-cache depends "^linux-image-($LINUX-)?arm64$" |
		awk -v series="^linux-image-${LINUX}[.]" '$1 == "Depends:" && $2 ~ series && !seen++ { print $2 }' |
		grep .
}

download() {
	local package=$1
	if [ "$package" = linux ]; then
		package=$(linux_package) || return
	fi
	(cd "$scratch" && foreign_apt apt-get -qq download "$package" >&2)
}

# Debian 13's packages keep under /usr what Debian 12's had beside it. The old paths serve for both.
unpack() {
	local folder
	dpkg-deb -x "$1" "$2"
	for folder in bin sbin lib; do
		[ -e "$2/$folder" ] || [ ! -d "$2/usr/$folder" ] || ln -s "usr/$folder" "$2/$folder"
	done
}

# New boards need new firmware, and a release of Debian keeps the one that it started with.
use_firmware_sources() {
	local mirror suite
	mirror=$("$tools/debian-mirror.sh")
	for suite in stable testing; do
		echo "deb [signed-by=$KEYRING] $mirror $suite non-free-firmware"
	done >"$state/sources.list"
	sources=(-o Dir::Etc::SourceList="$state/sources.list" -o Dir::Etc::SourceParts=/dev/null
		-o Dir::Etc::Preferences=/dev/null -o Dir::Etc::PreferencesParts=/dev/null
		-o APT::Default-Release=)
}

# The folder appears by a rename, so one that exists is complete.
fetch() {
	if [ ! -d "$root/$1" ]; then
		echo "  FETCH   $1 ($arch)" >&2
		rm -rf "$scratch"
		mkdir "$scratch"
		with_lists download "$1" || die "cannot download the $arch package $1"
		unpack "$scratch"/*.deb "$scratch/tree"
		mv "$scratch/tree" "$root/$1"
		rm -rf "$scratch"
	fi
	echo "$root/$1"
}

fetch_with_dependencies() {
	local list=$state/$1.depends dependency
	if [ ! -e "$list" ]; then
		with_lists list_dependencies "$1" >"$list.new" || die "cannot find the $arch package $1"
		mv "$list.new" "$list"
	fi
	fetch "$1"
	while read -r dependency; do
		[ "$dependency" = "$1" ] || fetch "$dependency"
	done <"$list"
}

arch=arm64 apt_folder=apt mode=alone sources=()
case ${1:-} in
--armel) arch=armel apt_folder=apt-armel && shift ;;
--firmware) apt_folder=apt-firmware && shift ;;
-h | --help) usage && exit ;;
esac
case ${1:-} in
--depends | --recommends) mode=${1#--} && shift ;;
esac
[ $# -gt 0 ] || { usage >&2 && exit 2; }

tools=$(dirname "$(readlink -f "$0")")
deps=${DEPS:-$tools/../build/deps}
mkdir -p "$deps/$arch" "$deps/$apt_folder"
deps=$(readlink -f "$deps")
root=$deps/$arch state=$deps/$apt_folder scratch=$deps/$apt_folder/download

exec 9>"$state/lock"
flock 9
[ $apt_folder != apt-firmware ] || use_firmware_sources
for package in "$@"; do
	[[ $package =~ ^[a-z0-9][a-z0-9.+-]+$ ]] || die "'$package' is not a Debian package name"
	if [ "$mode" = depends ]; then
		fetch_with_dependencies "$package"
	elif [ "$mode" = recommends ]; then
		with_lists list_recommended "$package" || die "cannot find the $arch package $package"
	else
		fetch "$package"
	fi
done
