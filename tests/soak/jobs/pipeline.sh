#!/bin/sh
# pipeline.sh COUNT: numbers that are sorted, packed and unpacked must equal those made in order.
sorted=$(busybox seq "$1" -1 1 | busybox sort -n | busybox gzip -1 | busybox gunzip | busybox sha256sum)
expected=$(busybox seq 1 "$1" | busybox sha256sum)
[ "$sorted" = "$expected" ]
