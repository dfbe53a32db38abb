/*
 * A write-back cache of the sectors that hold a FAT volume's tables and directories. File data
 * never passes through it. Addresses count bytes from the start of the volume.
 */
#pragma once

#include "fs/fat/volume.h"

int fat_metadata_read(struct fat_volume *volume, uint64_t address, void *data, size_t size);
int fat_metadata_write(struct fat_volume *volume, uint64_t address, const void *data, size_t size);

/* Writes every changed sector to the device. */
int fat_metadata_clean(struct fat_volume *volume);

/* Drops a freed directory cluster's sectors, which must never overwrite its next owner's data. */
void fat_metadata_forget(struct fat_volume *volume, uint32_t cluster);
