#include "fs/fat/table.h"

#include "fs/fat/metadata.h"
#include "lib/errno.h"

#define END_MARKS 8 /* the highest values of an entry all end a chain */

/* Where an entry lies. FAT12's share bytes with their neighbours; FAT32's use only 28 bits. */
struct field {
	uint64_t address;
	size_t size;
	unsigned shift;
	uint32_t mask;
};

static struct field field_of(const struct fat_volume *volume, uint32_t cluster)
{
	uint64_t bit = (uint64_t)cluster * volume->bits;

	return (struct field){
		.address = volume->table_sector * BLOCK_SECTOR_SIZE + bit / 8,
		.size = volume->bits == 32 ? 4 : 2,
		.shift = bit % 8,
		.mask = volume->bits == 32 ? FAT_CHAIN_END : (1U << volume->bits) - 1,
	};
}

static int read_entry(struct fat_volume *volume, uint32_t cluster, uint32_t *value)
{
	struct field field = field_of(volume, cluster);
	uint32_t word = 0;
	int error = fat_metadata_read(volume, field.address, &word, field.size);

	*value = (word >> field.shift) & field.mask;
	if (*value > field.mask - END_MARKS)
		*value = FAT_CHAIN_END;
	return error;
}

int fat_table_next(struct fat_volume *volume, uint32_t cluster, uint32_t *next)
{
	if (!fat_is_cluster(volume, cluster))
		return fat_damaged(volume, "a cluster chain leaves the volume");

	int error = read_entry(volume, cluster, next);
	if (error || *next == FAT_CHAIN_END || fat_is_cluster(volume, *next))
		return error;
	return fat_damaged(volume, *next == FAT_FREE ? "a file uses a cluster that is marked free"
	                                             : "a cluster chain leaves the volume");
}

int fat_table_link(struct fat_volume *volume, uint32_t cluster, uint32_t next)
{
	struct field field = field_of(volume, cluster);
	uint32_t word = 0;
	int error = fat_metadata_read(volume, field.address, &word, field.size);

	if (error)
		return error;
	word &= ~(field.mask << field.shift);
	word |= (next & field.mask) << field.shift;
	return fat_metadata_write(volume, field.address, &word, field.size);
}

static void account_free(struct fat_volume *volume, int change)
{
	volume->summary_stale = true;
	if (volume->free_clusters == FAT_UNKNOWN)
		return;
	volume->free_clusters += change;
	if (volume->free_clusters > volume->clusters)
		volume->free_clusters = FAT_UNKNOWN; /* the summary was wrong */
}

/* Moves `next_free` on to a free cluster. Going round the volume spreads the wear on flash. */
static int find_free(struct fat_volume *volume)
{
	if (volume->free_counted && volume->free_clusters == 0)
		return -ENOSPC;
	for (uint32_t tried = 0; tried < volume->clusters; tried++) {
		uint32_t value;
		int error = read_entry(volume, volume->next_free, &value);

		if (error || value == FAT_FREE)
			return error;
		if (!fat_is_cluster(volume, ++volume->next_free))
			volume->next_free = FAT_FIRST_CLUSTER;
	}
	volume->free_clusters = 0;
	volume->free_counted = true;
	return -ENOSPC;
}

int fat_table_allocate(struct fat_volume *volume, uint32_t *cluster)
{
	int error = find_free(volume);

	if (error)
		return error;
	*cluster = volume->next_free;
	error = fat_table_link(volume, *cluster, FAT_CHAIN_END);
	if (!error)
		account_free(volume, -1);
	return error;
}

int fat_table_free(struct fat_volume *volume, uint32_t cluster)
{
	int error = fat_table_link(volume, cluster, FAT_FREE);

	if (!error)
		account_free(volume, 1);
	return error;
}

int fat_table_count_free(struct fat_volume *volume)
{
	uint32_t count = 0;

	if (volume->free_counted)
		return 0;
	for (uint32_t cluster = FAT_FIRST_CLUSTER; fat_is_cluster(volume, cluster); cluster++) {
		uint32_t value;
		int error = read_entry(volume, cluster, &value);

		if (error)
			return error;
		count += value == FAT_FREE;
	}
	volume->free_clusters = count;
	volume->free_counted = true;
	return 0;
}
