#!/bin/bash
# Makes small EROFS images in the given folder, for the fuzzer to start from.
set -euo pipefail

rm -rf "$1"
mkdir -p "$1"/{images,tree/folder/deep}
cd "$1"
seq 1200 >tree/folder/numbers
echo short >tree/short
ln -s folder/deep tree/link
touch tree/folder/deep/"$(printf '%0200d' 0)"{10..30} # more than a block of names

mkfs.erofs --quiet -E nosbcrc,force-inode-compact -T 0 images/compact tree
mkfs.erofs --quiet -E nosbcrc,force-inode-extended,noinline_data images/extended tree
touch made
