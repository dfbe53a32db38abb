#!/bin/sh
# copy.sh FILE: a copy of two programs must equal them.
busybox cat /bin/busybox /bin/sqlite3 >"$1" &&
	busybox sync &&
	busybox cat /bin/busybox /bin/sqlite3 | busybox cmp - "$1"
