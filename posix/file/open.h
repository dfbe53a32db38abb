/*
 * Opening files, directories and devices by name.
 */
#pragma once

#include "posix/file/file.h"

struct descriptors;

/* Opens a path as open(2) does. /dev/fd/N gives the file of that descriptor in `table`. */
MUST_CHECK int file_open(struct descriptors *table, struct vnode *from, const char *path,
                         unsigned flags, struct file **file);
