/*
 * The name cache: what a name in a directory leads to, or that it leads to nothing. Its entries
 * hold no references. Private to fs/; every call needs tree_lock.
 */
#pragma once

#include "fs/filesystem.h"

/* Returns whether the name is cached. If so, `*vnode` is its vnode, or NULL if it has none. */
bool name_cache_find(const struct vnode *directory, struct name name, struct vnode **vnode);

void name_cache_enter(const struct vnode *directory, struct name name, struct vnode *vnode);

/* Drops the names of a vnode, and the names in it. */
void name_cache_forget(const struct vnode *vnode);

/*
 * Drops what is known to be absent from a directory that has gained a name. On FAT, that one name
 * answers to many spellings.
 */
void name_cache_forget_absent(const struct vnode *directory);
