#!/bin/bash
# Unpacks Debian arm64 packages under $DEPS/arm64 and prints the folder of each.
#
# It needs no root and leaves the machine's apt state alone: the package lists are a private copy.
# A package is fetched once, and callers may run concurrently.
set -euo pipefail

usage() {
	cat <<-END
		usage: ${0##*/} [--armel] [--depends | --target] PACKAGE...
		  --armel    fetch 32-bit packages instead, into \$DEPS/armel
		  --depends  also fetch everything that the packages depend on
		  --target   fetch what a metapackage such as linux-image-arm64 stands for, under its name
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
		-o Debug::NoLocking=1 -o Acquire::Retries=3 -o Acquire::Languages=none "$@"
}

# One unreachable third-party source must not stop us, so a failure shows only as a missing package.
update_lists() {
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

first_dependency() {
	foreign_apt apt-cache depends "$1" | awk '$1 == "Depends:" && !seen++ { print $2 }' | grep .
}

download() {
	local package=$1
	if [ "$mode" = target ]; then
		package=$(first_dependency "$1") || return
	fi
	(cd "$scratch" && foreign_apt apt-get -qq download "$package" >&2)
}

# The folder appears by a rename, so one that exists is complete.
fetch() {
	if [ ! -d "$root/$1" ]; then
		echo "  FETCH   $1 ($arch)" >&2
		rm -rf "$scratch"
		mkdir "$scratch"
		with_lists download "$1" || die "cannot download the $arch package $1"
		dpkg-deb -x "$scratch"/*.deb "$scratch/tree"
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

arch=arm64 apt_folder=apt mode=alone
[ "${1:-}" != --armel ] || { arch=armel apt_folder=apt-armel && shift; }
case ${1:-} in
--depends | --target) mode=${1#--} && shift ;;
-h | --help) usage && exit ;;
esac
[ $# -gt 0 ] || { usage >&2 && exit 2; }

deps=${DEPS:-$(dirname "$(readlink -f "$0")")/../build/deps}
mkdir -p "$deps/$arch" "$deps/$apt_folder"
deps=$(readlink -f "$deps")
root=$deps/$arch state=$deps/$apt_folder scratch=$deps/$apt_folder/download

exec 9>"$state/lock"
flock 9
for package in "$@"; do
	[[ $package =~ ^[a-z0-9][a-z0-9.+-]+$ ]] || die "'$package' is not a Debian package name"
	if [ "$mode" = depends ]; then
		fetch_with_dependencies "$package"
	else
		fetch "$package"
	fi
done
