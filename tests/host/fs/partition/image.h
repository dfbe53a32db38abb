/* Disk images in memory, for the partition reader's tests and its fuzzer. */
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "fs/partition/table.h"

#define IMAGE_SECTORS     128
#define IMAGE_SECTOR_SIZE 512

struct image {
	uint8_t sectors[IMAGE_SECTORS][IMAGE_SECTOR_SIZE];
};

struct scan {
	struct {
		unsigned number;
		uint64_t first_sector;
		uint64_t sectors;
	} partitions[PARTITION_MAX_EXTENTS];
	unsigned count;
	const char *last_problem;
};

/* Reads the table of the image's first `sectors` sectors. Aborts on a read beyond them. */
struct scan image_scan(const struct image *image, uint64_t sectors);

/* Recomputes the checksums of the GPT header in sector 1, so that an edit gets past them. */
void image_seal_gpt(struct image *image);
