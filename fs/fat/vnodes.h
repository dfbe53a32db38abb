/*
 * The FAT volume as a file system of vnodes.
 */
#pragma once

#include "fs/filesystem.h"

/*
 * Takes a device, if it holds a usable FAT volume, and describes its root directory. Logs why it
 * passes over any other FAT volume. Only one call may succeed.
 */
bool fat_attach(struct block_device *device, const char *mount_point, struct inode *root);

/* Flushes that volume, and marks it clean unless a file is still being changed. */
int fat_sync_attached(void);
