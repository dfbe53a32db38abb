/*
 * Paths: finding vnodes by name, and changing names.
 *
 * A relative path starts at the directory `from`, or at the root if `from` is NULL.
 */
#pragma once

#include "fs/vnode.h"

#define PATH_LIMIT 4096 /* bytes in a path, with its terminator */

enum path_flags {
	PATH_NO_FOLLOW = 1 << 0, /* a symbolic link at the end is itself the result */
	PATH_EXCLUSIVE = 1 << 1, /* -EEXIST if the name to be made is taken */
};

/* Finds a vnode, which the caller releases. */
int path_lookup(struct vnode *from, const char *path, unsigned flags, struct vnode **found);

/* The same, but if there is none it makes `file`, unless that is NULL. */
int path_lookup_or_make(struct vnode *from, const char *path, unsigned flags,
                        const struct new_file *file, struct vnode **found);

/* Makes a file of any type, without opening it. */
int path_make(struct vnode *from, const char *path, const struct new_file *file);

/* O_TMPFILE: makes a regular file without a name. -EOPNOTSUPP unless the directory is in memory. */
int path_make_nameless(struct vnode *directory, uint32_t permissions, bool linkable,
                       struct vnode **made);

/* Gives a file another name, or a `linkable` one its first. -EPERM unless it is in memory. */
int path_link(struct vnode *vnode, struct vnode *from, const char *path);

/* Removes an empty directory or a file. A file that is in use keeps its data until released. */
int path_remove(struct vnode *from, const char *path, bool directory);

/* Replaces what `new_path` names, unless `flags` is PATH_EXCLUSIVE. */
int path_rename(struct vnode *old_from, const char *old_path, struct vnode *new_from,
                const char *new_path, unsigned flags);

/* Writes a directory's absolute path. Returns its length, or -ERANGE if it does not fit. */
long path_of_directory(struct vnode *directory, char *buffer, size_t size);

/* The same for a file. One that has lost its name is "DIRECTORY/#NUMBER (deleted)". */
long path_of_file(struct vnode *file, char *buffer, size_t size);
