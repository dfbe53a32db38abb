/*
 * Moving FAT files' pages between memory and the disk. Clusters that are neighbours on the disk
 * share a request, even if they belong to different files.
 */
#pragma once

#include <ebb/file.h>

#include "fs/fat/node.h"

/* Consecutive pages of a file, from page `index` on. */
struct fat_pages {
	struct fat_node *node;
	uint32_t index;
	unsigned count;
	const struct ebb_frame *frames;
};

/* Fills the frames, with zeros past the end of the file. */
int fat_read_pages(struct fat_volume *volume, const struct fat_pages *pages);

/*
 * Writes the pages of up to EBB_MAX_RUNS different files, ignoring those past a file's end. Only
 * one thread at a time may pass more than one. After a failure, any of them may be unwritten.
 */
int fat_write_pages(struct fat_volume *volume, const struct fat_pages *files, unsigned count,
                    bool urgent);

/* Writes zeros where the file has grown, before `end`, but no page has been written: FAT has no
 * holes. Then the file's slot lists all that has been written. */
int fat_fill_holes(struct fat_volume *volume, struct fat_node *node, uint32_t end);

/* Writes zeros to a node's first cluster. */
int fat_clear_cluster(struct fat_volume *volume, struct fat_node *node);
