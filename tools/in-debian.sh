#!/bin/bash
# usage: in-debian.sh RELEASE COMMAND
#
# Runs a shell command on a copy of this tree, in a Debian that has only its base system and make.
# That Debian is made on first use, as $BUILD/debian/RELEASE, and keeps what is installed and built
# in it. Someone who is not root becomes it in a user namespace.
set -euo pipefail

declare -rA CODENAMES=([12]=bookworm [13]=trixie)

die() {
	echo "${0##*/}: $*" >&2
	exit 1
}

# The folder appears by a rename, so one that exists is complete.
make_system() {
	local suite=${CODENAMES[$release]} options
	rm -rf "$system.new"
	# How this machine reaches its mirror holds in there too.
	options=$(apt-config dump | sed -nE '/^Acquire::(https?::|Check-)/p')
	mmdebstrap --mode=root --variant=minbase --include=make,ca-certificates --aptopt="$options" \
		--setup-hook="[ ! -d /etc/apt/mirrors ] || cp -r /etc/apt/mirrors \"\$1/etc/apt\"" \
		"$suite" "$system.new" "deb $("$tree/tools/debian-mirror.sh") $suite main" \
		"deb $("$tree/tools/debian-mirror.sh" --security) $suite-security main"
	mv -T "$system.new" "$system"
}

# Only a file whose content has changed gets a new time, so make redoes just what it must.
copy_tree() {
	rsync --recursive --links --perms --checksum --delete --exclude=/.git --exclude=/build \
		--exclude=__pycache__ --exclude="/${build#"$tree"/}" "$tree/" "$system/ebb"
}

enter() {
	mount --rbind /dev "$system/dev"
	mount --rbind /sys "$system/sys"
	mount -t proc proc "$system/proc"
	cp -L --remove-destination /etc/resolv.conf /etc/hosts "$system/etc"
	env -i HOME=/root PATH=/usr/sbin:/usr/bin:/sbin:/bin TERM="${TERM:-dumb}" \
		${http_proxy:+"http_proxy=$http_proxy"} ${https_proxy:+"https_proxy=$https_proxy"} \
		unshare --root="$system" --wd=/ebb bash -c "$1"
}

[ $# = 2 ] || die "usage: ${0##*/} RELEASE COMMAND"
release=$1
[[ $release && -v CODENAMES[$release] ]] || die "choose Debian 12 or 13, not '$release'"

# The mounts, and whatever the command leaves running, end with the namespaces.
if [ $$ != 1 ]; then
	namespaces=(--mount-proc --pid --kill-child)
	[ "$(id -u)" = 0 ] || namespaces+=(--map-root-user --map-auto)
	exec unshare "${namespaces[@]}" "$0" "$@"
fi

tree=$(dirname "$(dirname "$(readlink -f "$0")")")
build=$(cd "$tree" && realpath -m "${BUILD:-build}")
system=$build/debian/$release
mkdir -p "$build/debian"
[ -d "$system" ] || make_system
copy_tree
enter "$2"
