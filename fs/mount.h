/*
 * Where the file systems meet. Every mount point is a name in the root. Private to fs/.
 */
#pragma once

#include "fs/filesystem.h"

struct vnode *mount_root(void);

/* The directory that is mounted on a name in the root, or NULL. */
struct vnode *mount_find(struct name name);

/* The name that a directory is mounted on, or NULL. */
const char *mount_name(const struct vnode *directory);
