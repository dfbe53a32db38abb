/*
 * Opening files, directories and devices by name.
 */
#pragma once

#include "posix/file/file.h"

struct descriptors;

/* Opens a path as open(2) does. `table` supplies the umask, and what /dev/fd/N stands for. */
MUST_CHECK int file_open(struct descriptors *table, struct vnode *from, const char *path,
                         unsigned flags, unsigned mode, struct file **file);

/* Opens a regular file that has no path. */
MUST_CHECK int file_open_vnode(struct vnode *vnode, unsigned flags, struct file **file);

/* If a held vnode is /dev/fd/N, exchanges it for the vnode of that descriptor, if there is one. */
void file_follow_descriptor(struct descriptors *table, struct vnode **vnode);
