/*
 * The sectors that hold a FAT volume's tables and directories. They live in the device's cache, a
 * page to a block. A block that has changes stays pinned there until a commit has written them, so
 * reclaim has no say in their order. When no frame is to be had, a small reserve stands in. File
 * data never passes through here. Addresses count bytes from the start of the volume.
 *
 * A call that has to wait for the disk unlocks the volume meanwhile. But it copies all its bytes in
 * one go at the end, and bytes that have just been read can be written without a wait. So a read
 * and a write that follows it are one indivisible step.
 */
#pragma once

#include "fs/fat/volume.h"

/* Returns 0 or -ENOMEM. */
int fat_metadata_open(struct fat_volume *volume);
void fat_metadata_close(struct fat_volume *volume);

/* `size` is at most a sector. */
int fat_metadata_read(struct fat_volume *volume, uint64_t address, void *data, size_t size);
int fat_metadata_write(struct fat_volume *volume, uint64_t address, const void *data, size_t size);

enum fat_part {
	FAT_PART_TABLE,
	FAT_PART_DIRECTORIES, /* and all else */
};

/* A step of a commit: writes the changed sectors of one part, in ascending order. */
int fat_metadata_clean(struct fat_volume *volume, enum fat_part part);

unsigned fat_metadata_changed_blocks(const struct fat_volume *volume);

/* Drops the changes to a freed directory cluster, which must never overwrite its next owner's data.
 */
void fat_metadata_forget(struct fat_volume *volume, uint32_t cluster);
