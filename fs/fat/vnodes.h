/*
 * The FAT volume as a file system of vnodes.
 */
#pragma once

#include "fs/filesystem.h"

/*
 * Takes the first device that holds a usable FAT volume, and describes its root directory. Logs
 * why it passes over any other FAT volume. Returns false if there is none.
 */
bool fat_attach(const char *mount_point, struct inode *root);
