/*
 * A FAT12, FAT16 or FAT32 volume: its layout, and the cache of its metadata sectors.
 *
 * The files of this folder, but for vnodes.c, know nothing of vnodes or threads. They take no lock
 * and allocate nothing, so file pages can be written back when no memory is free. Sectors are the
 * block layer's, whatever size the volume declares.
 */
#pragma once

#include "drivers/block/block.h"

#define FAT_FIRST_CLUSTER  2
#define FAT_CACHED_SECTORS 128
#define FAT_WAYPOINTS      4096
#define FAT_UNKNOWN        UINT32_MAX

struct fat_cached_sector {
	uint64_t sector;
	uint64_t last_use; /* 0 while it holds nothing */
	bool dirty;
};

/* A known place in a cluster chain, which saves walking there from the start. */
struct fat_waypoint {
	uint32_t first_cluster;
	uint32_t index;
	uint32_t cluster;
};

struct fat_volume {
	_Alignas(BLOCK_SECTOR_SIZE) uint8_t cache_data[FAT_CACHED_SECTORS][BLOCK_SECTOR_SIZE];
	uint8_t scratch[BLOCK_SECTOR_SIZE];
	struct fat_cached_sector cache[FAT_CACHED_SECTORS];
	unsigned latest; /* the cache entry that was used last */
	uint64_t uses;
	bool needs_flush; /* the device has taken writes since its last flush */

	struct block_device *device;
	bool read_only;
	bool damaged;

	unsigned bits; /* of a table entry: 12, 16 or 32 */
	unsigned table_copies;
	uint64_t table_sector;
	uint32_t table_sectors;
	uint64_t root_sector; /* FAT12 and FAT16 keep the root directory outside the clusters */
	uint32_t root_slots;
	uint32_t root_cluster; /* FAT32 keeps it in a chain */
	uint64_t data_sector;
	uint32_t cluster_bytes;
	uint32_t clusters;

	uint64_t summary_sector; /* FAT32's FSInfo, or 0 */
	bool summary_stale;
	uint32_t free_clusters; /* or FAT_UNKNOWN */
	bool free_counted;      /* `free_clusters` is our own count, not the summary's word */
	uint32_t next_free;

	struct fat_waypoint waypoints[FAT_WAYPOINTS];
};

/*
 * Reads a device's layout. Fails with -ENODEV if it holds no FAT volume, and with another error
 * and a phrase in `*cause` if it holds one that cannot be used.
 */
int fat_mount(struct fat_volume *volume, struct block_device *device, const char **cause);

/* Writes the changed metadata and flushes the device. Without changes it makes no request. */
int fat_flush(struct fat_volume *volume);

/* Logs the first damage found and refuses further changes to the volume. Returns -EIO. */
int fat_damaged(struct fat_volume *volume, const char *cause);

static inline bool fat_is_cluster(const struct fat_volume *volume, uint32_t cluster)
{
	return cluster - FAT_FIRST_CLUSTER < volume->clusters;
}

/* Where a cluster starts, in bytes from the start of the volume. */
static inline uint64_t fat_cluster_address(const struct fat_volume *volume, uint32_t cluster)
{
	return volume->data_sector * BLOCK_SECTOR_SIZE +
	       (uint64_t)(cluster - FAT_FIRST_CLUSTER) * volume->cluster_bytes;
}
