/*
 * tmpfs: files that live in memory. A regular one is an anonymous file of the memory manager, which
 * swaps its pages and limits them. Names and vnodes are wired, and are limited here.
 */
#pragma once

#include "fs/filesystem.h"

/* Mounts an empty tmpfs. */
void tmpfs_mount(const char *path, enum volume_number volume);

/*
 * Makes an empty file that has no name and can get none: a memfd on VOLUME_MEMFD, or a System V
 * segment on VOLUME_SEGMENTS. `label` stands in for its path. Returns 0, -ENOSPC or -ENOMEM.
 */
MUST_CHECK int tmpfs_make_unnamed(enum volume_number volume, const char *label,
                                  struct vnode **made);

/* Has `unmapped` called whenever a region of a new file goes, perhaps with its space locked. */
void tmpfs_on_unmapped(struct vnode *file, void (*unmapped)(struct vnode *file));

/* Whether it can be found by an id, as a System V segment can, and so outlives its users. */
void tmpfs_set_has_id(struct vnode *file, bool has_id);
