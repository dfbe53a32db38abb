/* An EROFS image as a file system of vnodes. There is at most one. */
#pragma once

#include "drivers/block/block.h"
#include "fs/filesystem.h"

/* Claims the device and describes its root. If it has an image that is no use, the log says why. */
bool erofs_attach(struct block_device *device, struct inode *root);
