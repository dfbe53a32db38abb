/*
 * FAT's dirty flag, which tells whoever mounts the volume next to check it. It is set before the
 * first write of metadata, and cleared by a sync that leaves nothing to mend. An fsync does not
 * clear it, or it would cost each one several more flushes.
 *
 * There are two such flags. Linux and Windows keep one in the boot sector, and so does Ebb. The
 * specification's is in the table's second entry. FAT12 lacks that, and mtools refuses a FAT16
 * volume that uses it, so Ebb sets it only on FAT32.
 */
#pragma once

#include "fs/fat/volume.h"

/* Makes sure that the disk has the flag. The caller holds the staging lock, and loses its area. */
int fat_mark_dirty(struct fat_volume *volume);

/* Clears the flag, if the volume on the disk is consistent. */
int fat_mark_clean(struct fat_volume *volume);

/* The cache knows nothing of the flag, so it is added to what is staged from sector `first` on. */
void fat_keep_dirty(struct fat_volume *volume, uint64_t first);

/* Whether the table says that the volume is dirty. Returns 1, 0 or an error. */
int fat_table_is_dirty(struct fat_volume *volume);

/* Takes that back, with the next commit. */
int fat_table_mark_clean(struct fat_volume *volume);
