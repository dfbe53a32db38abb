#!/bin/bash
# Builds newlib for AArch64 from Debian's newlib-source into $DEPS/newlib, once.
#
# Debian has no aarch64-none-elf compiler, so the Linux one stands in, with glibc hidden from it.
set -euo pipefail

cross=${CROSS_COMPILE:-aarch64-linux-gnu-}
deps=${DEPS:-$(dirname "$(readlink -f "$0")")/../build/deps}
mkdir -p "$deps"
deps=$(readlink -f "$deps")

exec 9>"$deps/newlib.lock"
flock 9
[ ! -d "$deps/newlib" ] || exit 0

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

build() {
	local flags=(-ffreestanding -nostdinc -isystem "$("${cross}gcc" -print-file-name=include)"
		-D_LIBC_LIMITS_H_ -U__linux__ -U__linux -Ulinux -U__gnu_linux__ -U__unix__ -U__unix -Uunix
		-fno-pie -fno-stack-protector -mno-outline-atomics)

	cd "$work" &&
		tar -xf /usr/src/newlib/newlib-*.tar.* --strip-components=1 &&
		mkdir objects && cd objects &&
		../newlib/configure --host=aarch64-none-elf --prefix="$work/prefix" --disable-multilib \
			--disable-newlib-supplied-syscalls --disable-dependency-tracking \
			--enable-newlib-io-long-long --enable-newlib-io-c99-formats \
			CC="${cross}gcc ${flags[*]}" CFLAGS=-O2 LDFLAGS=-nostdlib \
			AR="${cross}ar" RANLIB="${cross}ranlib" &&
		make -j"$(nproc)" && make install
}

echo "  BUILD   newlib (once; it takes a minute or two)" >&2
unset MAKEFLAGS MFLAGS MAKELEVEL
if ! (build) >"$deps/newlib.log" 2>&1; then
	tail -n 20 "$deps/newlib.log" >&2
	echo "${0##*/}: newlib did not build; the whole log is $deps/newlib.log" >&2
	exit 1
fi
rm -rf "$deps/newlib.new"
mv "$work/prefix/aarch64-none-elf" "$deps/newlib.new"
mv "$deps/newlib.new" "$deps/newlib"
