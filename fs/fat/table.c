#include "fs/fat/table.h"

#include "fs/fat/commit.h"
#include "fs/fat/doomed.h"
#include "fs/fat/metadata.h"
#include "lib/errno.h"

#define END_MARKS                                                                                  \
	8 /* the highest values of an entry all end a chain; the one below marks a bad cluster */

/* Whoever changes a long stretch of the table stops this often to see if a commit is due.
 */
#define LONG_STRETCH             32
#define CHANGED_METADATA_PERCENT 50

struct fat_field fat_table_field(const struct fat_volume *volume, uint32_t cluster)
{
	uint64_t bit = (uint64_t)cluster * volume->bits;

	return (struct fat_field){
		.address = volume->table_sector * BLOCK_SECTOR_SIZE + bit / 8,
		.size = volume->bits == 32 ? 4 : 2,
		.shift = bit % 8,
		.mask = volume->bits == 32 ? FAT_CHAIN_END : (1U << volume->bits) - 1,
	};
}

int fat_table_read(struct fat_volume *volume, uint32_t cluster, uint32_t *value)
{
	struct fat_field field = fat_table_field(volume, cluster);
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

	int error = fat_table_read(volume, cluster, next);
	if (error || *next == FAT_CHAIN_END || fat_is_cluster(volume, *next))
		return error;
	return fat_damaged(volume, *next == FAT_FREE ? "a file uses a cluster that is marked free"
	                                             : "a cluster chain leaves the volume");
}

int fat_table_link(struct fat_volume *volume, uint32_t cluster, uint32_t next)
{
	struct fat_field field = fat_table_field(volume, cluster);
	uint32_t word = 0;
	int error = fat_metadata_read(volume, field.address, &word, field.size);

	if (error)
		return error;
	word &= ~(field.mask << field.shift);
	word |= (next & field.mask) << field.shift;
	return fat_metadata_write(volume, field.address, &word, field.size);
}

static void account_free(struct fat_volume *volume, uint32_t cluster, int change)
{
	volume->summary_stale = true;
	volume->unlisted_clusters -= change;
	if (cluster - FAT_FIRST_CLUSTER < volume->counted)
		volume->counted_free += change;
	if (volume->free_clusters == FAT_UNKNOWN)
		return;
	volume->free_clusters += change;
	if (volume->free_clusters > volume->clusters)
		volume->free_clusters = FAT_UNKNOWN; /* the summary was wrong */
}

/* A wrap may be found at any time, by anyone's write. The count then starts again. */
static void learn_real_end(struct fat_volume *volume)
{
	uint64_t end = MAX(block_known_sectors(volume->device), volume->data_sector);
	uint64_t real = (end - volume->data_sector) / (volume->cluster_bytes / BLOCK_SECTOR_SIZE);

	if (real >= volume->real_clusters)
		return;
	volume->real_clusters = real;
	volume->counted = volume->counted_free = 0;
}

static bool is_real(const struct fat_volume *volume, uint32_t cluster)
{
	return cluster - FAT_FIRST_CLUSTER < volume->real_clusters;
}

/* Reads an entry, and counts it if it is next in turn. So a search helps the count along. */
static int read_and_count(struct fat_volume *volume, uint32_t cluster, uint32_t *value)
{
	int error = fat_table_read(volume, cluster, value);

	if (error || cluster - FAT_FIRST_CLUSTER != volume->counted || !is_real(volume, cluster))
		return error;
	volume->counted_free += *value == FAT_FREE;
	if (++volume->counted == volume->clusters)
		volume->free_clusters = volume->counted_free;
	return 0;
}

int fat_table_is_taken(struct fat_volume *volume, uint32_t cluster)
{
	uint32_t bad = fat_table_field(volume, cluster).mask - END_MARKS;
	uint32_t value;

	return read_and_count(volume, cluster, &value) ?: value != FAT_FREE && value != bad;
}

/* Reads what is still uncounted of the table. On a genuine disk, `free_clusters` is then exact. */
static int count_free(struct fat_volume *volume)
{
	while (volume->counted < volume->real_clusters) {
		uint32_t value;
		int error = read_and_count(volume, FAT_FIRST_CLUSTER + volume->counted, &value);

		if (error)
			return error;
	}
	if (volume->counted == volume->clusters)
		volume->free_clusters = volume->counted_free;
	return 0;
}

static bool is_known_full(const struct fat_volume *volume)
{
	return volume->counted == volume->real_clusters && volume->counted_free == 0;
}

/* Some entries of FAT12 lie in two sectors, so a power cut could leave half of a change to one. */
static bool may_tear(const struct fat_volume *volume, uint32_t cluster)
{
	return (fat_table_field(volume, cluster).address + 1) % BLOCK_SECTOR_SIZE == 0;
}

uint32_t fat_table_halfway(const struct fat_volume *volume, uint32_t cluster, uint32_t next)
{
	struct fat_field field = fat_table_field(volume, cluster);

	return may_tear(volume, cluster) ? next | (field.mask & ~(UINT8_MAX >> field.shift)) : next;
}

int fat_table_aim(struct fat_volume *volume, uint32_t last)
{
	uint32_t highest_link = fat_table_field(volume, last).mask - END_MARKS;

	if (!may_tear(volume, last))
		return 0;
	learn_real_end(volume);
	for (uint32_t next = FAT_FIRST_CLUSTER; is_real(volume, next); next++) {
		uint32_t value;
		int error = fat_table_read(volume, next, &value);

		if (error)
			return error;
		if (value == FAT_FREE && !may_tear(volume, next) &&
		    fat_table_halfway(volume, last, next) > highest_link) {
			volume->next_free = next;
			return 0;
		}
	}
	return -ENOSPC;
}

/*
 * Finds the first free cluster from `next_free` on. Going round the volume spreads the wear on
 * flash. Clusters may be freed behind a search, so only a count can tell that there is none.
 * Those whose entries may tear are left for the second round.
 */
static int find_free(struct fat_volume *volume, uint32_t *cluster)
{
	learn_real_end(volume);

	uint32_t round = volume->real_clusters;

	*cluster = volume->next_free;
	for (uint64_t tried = 1; !is_known_full(volume); tried++, ++*cluster) {
		uint32_t value;

		if (!is_real(volume, *cluster))
			*cluster = FAT_FIRST_CLUSTER;

		int error = read_and_count(volume, *cluster, &value);

		if (error)
			return error;
		if (value == FAT_FREE && (tried > round || !may_tear(volume, *cluster)))
			return 0;
		if (tried % round != 0)
			continue;
		if (tried > round) /* the disk has changed under us */
			volume->counted = volume->counted_free = 0;
		error = count_free(volume);
		if (error)
			return error;
	}
	return -ENOSPC;
}

int fat_table_allocate(struct fat_volume *volume, uint32_t *cluster)
{
	/* A full volume's table is not worth searching before the doomed clusters are free. */
	int error = volume->free_clusters == 0 && volume->doomed_count ? -ENOSPC
	                                                               : find_free(volume, cluster);

	while (error == -ENOSPC && volume->doomed_count)
		error = fat_free_doomed(volume) ?: find_free(volume, cluster);
	if (error)
		return error;
	volume->next_free = *cluster;
	error = fat_table_link(volume, *cluster, FAT_CHAIN_END);
	if (!error)
		account_free(volume, *cluster, -1);
	return error;
}

int fat_table_free(struct fat_volume *volume, uint32_t cluster)
{
	int error = fat_table_link(volume, cluster, FAT_FREE);

	if (error)
		return error;
	if (volume->free_clusters == 0)
		volume->next_free = cluster;
	account_free(volume, cluster, 1);
	return 0;
}

/* FAT32's count and the doomed chains may both include clusters that do not exist. */
static int count_real(struct fat_volume *volume, uint32_t *clusters)
{
	int error = fat_free_doomed(volume) ?: count_free(volume);

	*clusters = error ? 0 : volume->counted_free;
	return error;
}

int fat_table_available(struct fat_volume *volume, uint32_t *clusters)
{
	learn_real_end(volume);
	if (volume->real_clusters < volume->clusters)
		return count_real(volume, clusters);

	int error = volume->free_clusters == FAT_UNKNOWN ? count_free(volume) : 0;

	*clusters =
		error ? 0 : MIN(volume->free_clusters + volume->doomed_clusters, volume->clusters);
	return error;
}

void fat_table_note_progress(struct fat_volume *volume, uint32_t changed_entries)
{
	if (changed_entries % LONG_STRETCH == 0)
		fat_commit_if_over(volume, CHANGED_METADATA_PERCENT);
}
