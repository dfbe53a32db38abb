/*
 * The initrd as a read-only file system of vnodes.
 */
#pragma once

#include "fs/filesystem.h"

/*
 * Indexes the archive, logs what is wrong with it, and describes the root directory. That has a
 * directory for each of `mount_points`, a list that ends with NULL, whatever the archive holds.
 */
void initrd_attach(const void *image, size_t size, const char *const *mount_points,
                   struct inode *root);
