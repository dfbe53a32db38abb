/*
 * Moving a FAT file's pages between memory and the disk. Clusters that are neighbours on the disk
 * share a request.
 */
#pragma once

#include <ebb/types.h>

#include "fs/fat/node.h"

/* Fills `count` frames from page `index` on, with zeros past the end of the file. */
int fat_read_pages(struct fat_volume *volume, struct fat_node *node, uint32_t index,
                   const struct ebb_frame *frames, unsigned count);

/* Ignores what lies past the end of the file. */
int fat_write_pages(struct fat_volume *volume, struct fat_node *node, uint32_t index,
                    const struct ebb_frame *frames, unsigned count);

/*
 * Writes zeros over up to `most` bytes of what the file has grown by but no page has covered: FAT
 * has no holes.
 */
int fat_fill_holes(struct fat_volume *volume, struct fat_node *node, uint32_t most);
