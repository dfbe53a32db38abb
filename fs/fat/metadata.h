/*
 * A write-back cache of the sectors that hold a FAT volume's tables and directories. File data
 * never passes through it. Addresses count bytes from the start of the volume.
 *
 * A call that has to wait for the disk unlocks the volume meanwhile. But it copies all its bytes in
 * one go at the end, and bytes that have just been read can be written without a wait. So a read
 * and a write that follows it are one indivisible step.
 */
#pragma once

#include "fs/fat/volume.h"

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
