#include "fs/fat/metadata.h"

#include "lib/errno.h"
#include "lib/string.h"

/* Writes a cache entry if it is dirty. A sector of the table goes to every copy of the table. */
static int clean_entry(struct fat_volume *volume, unsigned index)
{
	struct fat_cached_sector *entry = &volume->cache[index];
	bool in_table = entry->sector - volume->table_sector < volume->table_sectors;
	unsigned copies = in_table ? volume->table_copies : 1;
	int error = 0;

	if (!entry->dirty)
		return 0;
	volume->needs_flush = true;
	for (uint64_t copy = 0; copy < copies; copy++) {
		uint64_t sector = entry->sector + copy * volume->table_sectors;

		error = block_write(volume->device, sector, volume->cache_data[index], 1) ?: error;
	}
	entry->dirty = error != 0;
	return error;
}

static bool holds(const struct fat_cached_sector *entry, uint64_t sector)
{
	return entry->last_use != 0 && entry->sector == sector;
}

/* The index of the entry that holds a sector, or -1. */
static int find_entry(const struct fat_volume *volume, uint64_t sector)
{
	if (holds(&volume->cache[volume->latest], sector))
		return (int)volume->latest;
	for (int index = 0; index < FAT_CACHED_SECTORS; index++) {
		if (holds(&volume->cache[index], sector))
			return index;
	}
	return -1;
}

/* The index of the entry that has been idle for longest, or -EIO if none qualifies. */
static int oldest_entry(const struct fat_volume *volume, bool must_be_clean)
{
	int oldest = -EIO;

	for (int index = 0; index < FAT_CACHED_SECTORS; index++) {
		const struct fat_cached_sector *entry = &volume->cache[index];

		if (must_be_clean && entry->dirty)
			continue;
		if (oldest < 0 || entry->last_use < volume->cache[oldest].last_use)
			oldest = index;
	}
	return oldest;
}

/* Reads a sector in place of another. Returns the index of its entry. */
static int read_entry(struct fat_volume *volume, uint64_t sector)
{
	int index = oldest_entry(volume, false);

	/* A worn card may refuse every write, and must stay readable all the same. */
	if (clean_entry(volume, index) < 0) {
		volume->cache[index].last_use = ++volume->uses;
		index = oldest_entry(volume, true);
	}
	if (index < 0)
		return index;
	volume->cache[index] = (struct fat_cached_sector){.sector = sector};
	return block_read(volume->device, sector, volume->cache_data[index], 1) ?: index;
}

/* Brings a sector into the cache. Returns the index of its entry. */
static int load(struct fat_volume *volume, uint64_t sector)
{
	int index = find_entry(volume, sector);

	if (index < 0)
		index = read_entry(volume, sector);
	if (index >= 0) {
		volume->cache[index].last_use = ++volume->uses;
		volume->latest = index;
	}
	return index;
}

/* Copies bytes out of the cache into `to`, or into it from `from`. The other is NULL. */
static int copy(struct fat_volume *volume, uint64_t address, uint8_t *to, const uint8_t *from,
                size_t size)
{
	for (size_t done = 0, part; done < size; done += part) {
		size_t offset = (address + done) % BLOCK_SECTOR_SIZE;
		int index = load(volume, (address + done) / BLOCK_SECTOR_SIZE);

		if (index < 0)
			return index;
		part = BLOCK_SECTOR_SIZE - offset;
		if (part > size - done)
			part = size - done;
		if (to) {
			memcpy(to + done, volume->cache_data[index] + offset, part);
		} else if (from) {
			memcpy(volume->cache_data[index] + offset, from + done, part);
			volume->cache[index].dirty = true;
		}
	}
	return 0;
}

int fat_metadata_read(struct fat_volume *volume, uint64_t address, void *data, size_t size)
{
	return copy(volume, address, data, NULL, size);
}

int fat_metadata_write(struct fat_volume *volume, uint64_t address, const void *data, size_t size)
{
	return copy(volume, address, NULL, data, size);
}

int fat_metadata_clean(struct fat_volume *volume)
{
	int error = 0;

	/* One bad sector must not keep the others from the disk. A silent disk would take hours. */
	for (unsigned index = 0; index < FAT_CACHED_SECTORS && error != -ETIMEDOUT; index++)
		error = clean_entry(volume, index) ?: error;
	return error;
}

void fat_metadata_forget(struct fat_volume *volume, uint32_t cluster)
{
	uint64_t first = fat_cluster_address(volume, cluster) / BLOCK_SECTOR_SIZE;

	for (unsigned index = 0; index < FAT_CACHED_SECTORS; index++) {
		if (volume->cache[index].sector - first < volume->cluster_bytes / BLOCK_SECTOR_SIZE)
			volume->cache[index] = (struct fat_cached_sector){0};
	}
}
