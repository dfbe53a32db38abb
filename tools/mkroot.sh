#!/bin/bash
# Installs Debian's arm64 packages into an uncompressed EROFS image, for Ebb or Linux to mount, and
# prints its path. It is made once, under $DEPS/roots, and callers may run concurrently.
#
# The image has the packages and those that they recommend, as gcc does the C library's headers;
# what all these depend on; and Debian's essential packages, which any other may count on. Their
# install scripts really run, in qemu-user under fakechroot, so it takes no root, no namespace and
# no binfmt_misc.
set -euo pipefail
export PATH=/usr/sbin:/usr/bin:/sbin:/bin LC_ALL=C.UTF-8
umask 022

# With one time and one UUID, the same packages give the same bytes.
readonly TIME=1700000000 UUID=0ebb0ebb-0000-4000-8000-000000000000
readonly LIBRARIES=usr/lib/aarch64-linux-gnu KEYRING=/usr/share/keyrings/debian-archive-keyring.gpg

# Scripts start these by the thousand. They start nothing, and do the same on any architecture.
NATIVE='basename|cat|chmod|chown|cmp|cp|cut|dirname|expr|grep|head|ln|mkdir|mktemp|mv|readlink'
readonly NATIVE+='|rm|rmdir|sed|sort|tail|touch|tr|uniq|wc'

say() {
	echo "${0##*/}: $*" >&2
}

die() {
	say "$@"
	exit 1
}

# fakechroot confines only what goes through the C library, so root lets nobody do the work.
unprivileged() {
	if [ "$(id -u)" = 0 ]; then
		chown -hR nobody: "$work"
		set -- setpriv --reuid nobody --regid nogroup --clear-groups "$@"
	fi
	(cd "$work" && HOME=$work TMPDIR=$work "$@" </dev/null &>>log)
}

# Unpacks whatever the tree lacks for these packages, and leaves the archives in $work/debs.
extract() {
	mkdir "$work/debs"
	apt-config dump | sed -nE '/^Acquire::(https?::|Check-)/p' >"$work/proxies"
	unprivileged mmdebstrap --mode=chrootless --variant=extract --architectures=arm64 \
		--skip=check/empty --skip=check/qemu --skip=check/signed-by --aptopt="$work/proxies" \
		--aptopt='Acquire::Retries "3"' "${@/#/--include=}" \
		--extract-hook="find $tree/var/cache/apt -name '*.deb' -exec mv -t $work/debs {} +" \
		"$suite" "$tree" "deb [signed-by=$KEYRING] $("$tools/debian-mirror.sh") $suite main" \
		"deb [signed-by=$KEYRING] $("$tools/debian-mirror.sh" --security) $suite-security main" ||
		die "cannot get the arm64 packages $*"$'\n'"$(grep -E -m 3 '^E: |Depends: ' "$work/log")"
}

# Each of the tree's programs preloads fakechroot, which starts the next one in the emulator too.
# That inherits LD_PRELOAD, so outside the tree the same paths lead to the host's C library.
# The host, which is many times faster, unpacks the archives and stands in for the NATIVE tools.
lend_emulator() {
	local library host_libraries
	host_libraries=$(dpkg -L libfakeroot libfakechroot | grep -E '/libfake(root-sysv|chroot)[.]so$' | xargs)
	mkdir -p "$tree$work"
	cp "$("$tools/fetch-arm64.sh" libfakechroot)/$LIBRARIES/fakechroot/libfakechroot.so" \
		"$tree$work/chroot.so"
	cp "$("$tools/fetch-arm64.sh" libfakeroot)/$LIBRARIES/libfakeroot/libfakeroot-sysv.so" \
		"$tree$work/root.so"
	for library in chroot root; do
		ln -sf "$(grep -m 1 -o '/.*/libc\.so.*' /proc/self/maps)" "$work/$library.so"
	done
	cat >"$work/emulate" <<-END
		#!/bin/bash -p
		[[ ! \$1 =~ ^$tree(/usr)?/bin/($NATIVE)\$ ]] ||
			LD_PRELOAD="$host_libraries" exec "/usr/bin/\${1##*/}" "\${@:2}"
		exec /usr/bin/qemu-aarch64 -cpu cortex-a53 -L $tree "\$@"
	END
	cat >"$work/dpkg-deb" <<-END
		#!/bin/bash -p
		exec /usr/bin/dpkg-deb "\${@/#\/var\/lib\//$tree/var/lib/}"
	END
	printf '#!/bin/sh\nexit 101\n' >"$tree/usr/sbin/policy-rc.d" # start no daemon
	chmod +x "$work"/{emulate,dpkg-deb} "$tree/usr/sbin/policy-rc.d"
}

# No archive is split, which dpkg asks of each. ldconfig is static, so fakechroot cannot show it the
# tree: it runs afterwards.
inside() {
	local native=/usr/bin/dpkg-deb=$work/dpkg-deb:/usr/bin/dpkg-split=/bin/false
	native+=:/sbin/ldconfig=/bin/true:/usr/sbin/ldconfig=/bin/true
	unprivileged env -i --chdir="$tree" PATH="$PATH" LC_ALL="$LC_ALL" \
		DEBIAN_FRONTEND=noninteractive PYTHONHASHSEED=0 PERL_HASH_SEED=0 \
		FAKECHROOT=true FAKECHROOT_BASE="$tree" FAKECHROOT_ELFLOADER="$work/emulate" \
		FAKECHROOT_EXCLUDE_PATH="/dev:/proc:/sys:$work/debs" FAKECHROOT_CMD_SUBST="$native" \
		fakeroot-sysv env -u LD_LIBRARY_PATH LD_PRELOAD="$work/root.so:$work/chroot.so" \
		"$work/emulate" "$tree$1" "${@:2}"
}

run_dpkg() {
	inside /usr/bin/dpkg --log=/dev/null --force-depends --force-unsafe-io --force-confnew \
		--abort-after=100000 "$@"
}

# rebase_links FROM TO: the host's kernel follows links, so absolute ones start at the tree for now.
rebase_links() {
	local link target
	find "$tree" -lname "$1/*" ! -lname "${2:-none}/*" -printf '%p\0%l\0' |
		while IFS= read -rd '' link && IFS= read -rd '' target; do
			ln -sfn "$2${target#"$1"}" "$link"
		done
}

# Caches, such as Python's bytecode, record the times of their sources: those must be final.
install() {
	extract "$@"
	lend_emulator
	rebase_links '' "$tree"
	inside /bin/sh -c "/bin/test ! -e $work/log && ! cat $work/emulate" ||
		die "fakechroot does not work here: $(tail -n 1 "$work/log")"
	run_dpkg --unpack --recursive "$work/debs" || true
	find "$tree" -exec touch --no-dereference --date="@$TIME" {} +
	run_dpkg --configure --pending || true
	rebase_links "$tree" ''
	unprivileged qemu-aarch64 "$tree/usr/sbin/ldconfig" -r "$tree"

	# What tells of this host or this run goes.
	rm -rf "$work/debs" "${tree:?}"/{dev,run,tmp,var/{tmp,log,cache/{apt,ldconfig}}}/* \
		"$tree"/etc/{hostname,resolv.conf,apt/sources.list*,apt/apt.conf.d/99mmdebstrap} \
		"$tree/usr/sbin/policy-rc.d"
}

# Every image starts with the same packages, so they are installed once and kept. usr-is-merged,
# where the release has it, keeps out a converter that needs all of Perl.
install_essential() (
	exec 8>"$base.lock"
	flock 8
	mkdir "$tree"
	if [ -e "$base" ]; then
		tar -xpf "$base" --no-same-owner -C "$tree"
		return
	fi
	echo "  INSTALL Debian's essential packages (arm64), once for all images" >&2
	mkdir -p "$tree"/usr/{bin,sbin,lib}
	ln -s usr/{bin,sbin,lib} "$tree"
	install '?essential' '?exact-name(usr-is-merged)'
	[ -z "$(unfinished_packages)" ] || die "cannot install them: $(tail -n 20 "$work/log")"
	tar -cf "$base.new" -C "$tree" .
	mv "$base.new" "$base"
)

unfinished_packages() {
	dpkg-query --admindir="$tree/var/lib/dpkg" --show \
		--showformat='${db:Status-Abbrev}${Package}\n' '*' | sed -n 's/^i[^i].//p' | xargs
}

# Such a package's files are all there, which is often enough.
name_unfinished_packages() {
	local names
	names=$(unfinished_packages)
	[ -n "$names" ] || return 0
	cp "$work/log" "$output.log"
	say "the install scripts of $names failed; see $output.log"
}

# The shell looks in /bin alone. busybox stands in for whatever no other package provides.
link_programs() {
	local program
	while IFS= read -r program; do
		offer_link "${program##*/}" "${program#"$tree"}"
	done < <(find "$tree"/usr/{sbin,games} -mindepth 1 -maxdepth 1)
	[ -f "$tree/bin/busybox" ] || return 0
	for program in $(qemu-aarch64 -L "$tree" "$tree/bin/busybox" --list); do
		offer_link "$program" busybox
	done
}

offer_link() {
	[ -e "$tree/bin/$1" ] || [ -L "$tree/bin/$1" ] || ln -s "$2" "$tree/bin/$1"
}

# Each file starts a block, so that its pages are read in place. Ebb has one user.
write_image() {
	chmod -R ug-s "$tree"
	mkfs.erofs --quiet -E noinline_data -x -1 --all-root -T $TIME -U $UUID "$output.new" "$tree"
	mv "$output.new" "$output"
}

# Arguments are split at spaces too, so that a list may come as one.
read -rd '' -a packages < <(printf '%s\n' "$@" | tr -s '[:space:]' '\n' | sort -u) || true
[[ ${packages[0]:--} != -* ]] || { echo "usage: ${0##*/} PACKAGE..." >&2 && exit 2; }
for package in "${packages[@]}"; do
	[[ $package =~ ^[a-z0-9][a-z0-9.+-]+$ ]] || die "'$package' is not a Debian package name"
done

tools=$(dirname "$(readlink -f "$0")")
suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)
folder=$(realpath -m "${DEPS:-$tools/../build/deps}/roots/$suite-$(sha256sum <"$0" | head -c 8)")
base=$folder/essential.tar
output=$folder/${packages[0]}-$(sha256sum <<<"${packages[*]}" | head -c 12).img
mkdir -p "$folder"
exec 9>"$output.lock"
flock 9
if [ ! -e "$output" ]; then
	"$tools/install-packages.sh" root
	recommended=$("$tools/fetch-arm64.sh" --recommends "${packages[@]}")
	work=$(mktemp -d /var/tmp/ebb-root.XXXXXX) tree=$work/tree
	trap 'rm -rf "$work" "$output.new"' EXIT
	install_essential
	echo "  INSTALL ${packages[*]} (arm64)" >&2
	# shellcheck disable=SC2086 # a list of names
	install "${packages[@]}" $recommended
	name_unfinished_packages
	link_programs
	write_image
fi
echo "$output"
