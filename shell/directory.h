/* Walks a directory. It may wait for memory and for the disk, so it is for worker threads. */
#pragma once

#include "fs/vnode.h"

typedef void directory_visitor_t(struct vnode *directory, const struct directory_entry *entry,
                                 void *context);

/* Visits every entry but "." and "..". Returns 0, -EINTR after Ctrl-C, or another error. */
int directory_visit(const char *path, directory_visitor_t *visit, void *context);
