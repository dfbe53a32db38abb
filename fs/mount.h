/*
 * Where the file systems meet. They are mounted while the kernel starts, and stay for ever.
 */
#pragma once

#include "fs/filesystem.h"

struct mount {
	const char *path;
	const char *source; /* this and the type are as Linux's /proc/mounts spells them */
	const char *type;
	struct vnode *root;
};

/*
 * Mounts a file system, given its root directory, on an absolute path whose parent exists and is
 * read-only. The strings must last. Returns the root, which is held for ever.
 */
struct vnode *mount_add(const char *path, const char *source, const char *type,
                        const struct inode *root);

/*
 * Mounts a read-only file system at /, beneath the initrd. Each directory of the initrd forms a
 * union with the one of the same path, as with BSD's `mount -o union`: a name that the upper one
 * lacks is sought in the lower. So whatever is in the initrd works as it did before.
 *
 * The lower path may lead through a link, as /bin does to /usr/bin. Then /bin shows both, and
 * /usr/bin only its own.
 */
void mount_beneath(const char *source, const char *type, const struct inode *root);

/* The mounts in the order of their making, from 0 on; NULL after the last. */
const struct mount *mount_at(unsigned index);

/* The rest is private to fs/. */

struct vnode *mount_root(void);

/* The directory that is mounted on a name in `directory`, or NULL. */
struct vnode *mount_find(const struct vnode *directory, struct name name);

/* The name that a directory is mounted on, or NULL. */
const char *mount_name(const struct vnode *directory);
