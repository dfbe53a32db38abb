/* What the MBR and GPT readers share: the map of the disk that they fill in. */
#pragma once

#include "fs/partition/table.h"

struct layout {
	const struct partition_disk *disk;
	struct extent extents[PARTITION_MAX_EXTENTS];
	unsigned count;
	bool overflowed;
};

/* Records an extent, unless it leaves the disk or the map is full. */
void layout_add(struct layout *layout, struct extent extent);

/* A sector's bytes, valid until the next read. NULL if it is off the disk or unreadable. */
const uint8_t *layout_read(const struct layout *layout, uint64_t sector);

void layout_complain(const struct layout *layout, unsigned number, const char *problem);

/* Reads the master boot record, and the GPT if that is what it announces. */
void mbr_read(struct layout *layout);
void gpt_read(struct layout *layout);

static inline uint32_t little_endian32(const uint8_t *bytes)
{
	return bytes[0] | bytes[1] << 8 | bytes[2] << 16 | (uint32_t)bytes[3] << 24;
}

static inline uint64_t little_endian64(const uint8_t *bytes)
{
	return little_endian32(bytes) | (uint64_t)little_endian32(bytes + 4) << 32;
}
