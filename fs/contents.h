/*
 * A regular file's contents, which live in the page cache. fs/vnode.h has the public calls.
 */
#pragma once

#include "fs/vnode.h"

/* Whether a vnode that nobody uses has nothing to write back. Never waits. */
bool contents_are_clean(struct vnode *vnode);

/* Hands the file's changes to its disk, without flushing that. Takes neither vnode nor tree lock.
 */
int contents_write_back(struct vnode *vnode);
