#include "fs/fat/volume.h"

#include "fs/fat/commit.h"
#include "fs/fat/dirty_flag.h"
#include "fs/fat/doomed.h"
#include "fs/fat/format.h"
#include "fs/fat/metadata.h"
#include "fs/fat/scratch.h"
#include "kernel/log.h"
#include "lib/errno.h"
#include "lib/string.h"

#define FAT12_MAX_CLUSTERS 4084
#define FAT16_MAX_CLUSTERS 65524
#define FAT32_MAX_CLUSTERS 0x0ffffff4

static bool is_power_of_two(unsigned value)
{
	return value != 0 && (value & (value - 1)) == 0;
}

static bool has_valid_units(const struct fat_boot_sector *boot)
{
	return is_power_of_two(boot->sector_bytes) && boot->sector_bytes >= 512 &&
	       boot->sector_bytes <= 4096 && is_power_of_two(boot->cluster_sectors);
}

/* Whether the sector was meant as a FAT boot sector, even if it is now a damaged one. */
static bool looks_like_fat(const struct fat_boot_sector *boot)
{
	if (memcmp(boot->fat16.type, "FAT", 3) == 0 || memcmp(boot->fat32.type, "FAT", 3) == 0)
		return true;
	return (boot->jump[0] == 0xeb || boot->jump[0] == 0xe9) && has_valid_units(boot) &&
	       boot->table_copies != 0 && boot->media >= 0xf0;
}

/* Places the tables, the root directory and the clusters. Returns what is wrong, or NULL. */
static const char *read_regions(struct fat_volume *volume, const struct fat_boot_sector *boot)
{
	uint64_t scale = boot->sector_bytes / BLOCK_SECTOR_SIZE;
	uint64_t total = scale * (boot->sectors_16 ? boot->sectors_16 : boot->sectors_32);
	uint64_t table =
		boot->table_sectors_16 ? boot->table_sectors_16 : boot->fat32.table_sectors;
	uint64_t root_bytes = boot->root_slots * sizeof(union fat_slot);
	uint64_t root = (root_bytes + boot->sector_bytes - 1) / boot->sector_bytes;

	if (boot->reserved_sectors == 0 || boot->table_copies == 0 || table == 0)
		return "its boot sector describes no allocation table";
	if (total > volume->device->sectors)
		return "the volume is larger than its device";

	volume->table_copies = boot->table_copies;
	volume->table_sector = scale * boot->reserved_sectors;
	volume->table_sectors = scale * table;
	volume->root_sector = volume->table_sector + scale * table * boot->table_copies;
	volume->root_slots = boot->root_slots;
	volume->data_sector = volume->root_sector + scale * root;
	volume->cluster_bytes = boot->cluster_sectors * boot->sector_bytes;
	if (volume->data_sector + scale * boot->cluster_sectors > total)
		return "its boot sector leaves no room for data";
	volume->clusters = (total - volume->data_sector) / (scale * boot->cluster_sectors);
	volume->real_clusters = volume->clusters;
	return NULL;
}

static const char *read_fat32_fields(struct fat_volume *volume, const struct fat_boot_sector *boot)
{
	if (boot->fat32.version != 0)
		return "it is of a later version of FAT32";
	if (boot->fat32.flags & FAT_NOT_MIRRORED) {
		unsigned active = boot->fat32.flags & FAT_ACTIVE_TABLE_MASK;

		if (active >= volume->table_copies)
			return "its active allocation table does not exist";
		volume->table_sector += (uint64_t)active * volume->table_sectors;
		volume->table_copies = 1;
	}
	if (boot->fat32.summary_sector < boot->reserved_sectors)
		volume->summary_sector = (uint64_t)boot->fat32.summary_sector *
		                         (boot->sector_bytes / BLOCK_SECTOR_SIZE);
	volume->root_cluster = boot->fat32.root_cluster;
	if (!fat_is_cluster(volume, volume->root_cluster))
		return "its root directory lies outside the volume";
	return NULL;
}

static const char *read_layout(struct fat_volume *volume, const struct fat_boot_sector *boot)
{
	if (!has_valid_units(boot))
		return "its boot sector gives an impossible sector or cluster size";
	if (boot->sector_bytes < fat_write_unit(volume))
		return "its sectors are smaller than the disk's; give mkfs.fat their size with -S";

	const char *cause = read_regions(volume, boot);
	if (cause)
		return cause;

	/* mkfs.fat makes FAT32 volumes with too few clusters, so the count alone cannot decide. */
	if (boot->table_sectors_16 == 0)
		volume->bits = 32;
	else
		volume->bits = volume->clusters <= FAT12_MAX_CLUSTERS ? 12 : 16;

	uint64_t entries = (uint64_t)volume->table_sectors * BLOCK_SECTOR_SIZE * 8 / volume->bits;
	uint32_t most = volume->bits == 32 ? FAT32_MAX_CLUSTERS : FAT16_MAX_CLUSTERS;
	if (volume->clusters > most || volume->clusters + FAT_FIRST_CLUSTER > entries)
		return "it has more clusters than its allocation table can describe";
	if (volume->bits == 32)
		return read_fat32_fields(volume, boot);
	return volume->root_slots == 0 ? "it has no root directory" : NULL;
}

/* Takes FAT32's hints about free clusters, if they are plausible and were not left half made. */
static void read_summary(struct fat_volume *volume)
{
	struct fat_summary summary;

	if (fat_metadata_read(volume, volume->summary_sector * BLOCK_SECTOR_SIZE, &summary,
	                      sizeof(summary)) < 0 ||
	    summary.lead_signature != FAT_SUMMARY_LEAD || summary.signature != FAT_SUMMARY_MIDDLE) {
		volume->summary_sector = 0;
		return;
	}
	if (summary.free_clusters <= volume->clusters && !volume->needs_recovery)
		volume->free_clusters = summary.free_clusters;
	if (fat_is_cluster(volume, summary.next_free))
		volume->next_free = summary.next_free;
}

static int read_boot_sector(struct fat_volume *volume, const char **cause)
{
	struct fat_boot_sector boot;

	*cause = "its first sector cannot be read";
	if (volume->device->sectors == 0)
		return -ENODEV;
	if (fat_metadata_read(volume, 0, &boot, sizeof(boot)) < 0)
		return -EIO;
	*cause = "it is exFAT; only FAT12, FAT16 and FAT32 are supported";
	if (memcmp(boot.maker, "EXFAT   ", sizeof(boot.maker)) == 0)
		return -EINVAL;
	if (!looks_like_fat(&boot))
		return -ENODEV;
	*cause = read_layout(volume, &boot);
	if (*cause)
		return -EINVAL;
	if ((((uint8_t *)&boot)[fat_state_offset(volume->bits)] & FAT_DIRTY) ||
	    fat_table_is_dirty(volume) > 0) {
		volume->flag = FAT_FLAG_UNKNOWN;
		volume->needs_recovery = true;
	}
	if (volume->summary_sector)
		read_summary(volume);
	return 0;
}

int fat_mount(struct fat_volume *volume, struct block_device *device, const char **cause)
{
	size_t buffers = offsetof(struct fat_volume, lock);

	memset((char *)volume + buffers, 0, sizeof(*volume) - buffers);
	volume->device = device;
	volume->read_only = device->read_only;
	volume->free_clusters = FAT_UNKNOWN;
	volume->next_free = FAT_FIRST_CLUSTER;

	*cause = "memory is short";
	mutex_lock(&volume->lock);
	int error = fat_metadata_open(volume) ?: fat_scratch_open(volume) ?: read_boot_sector(volume, cause);
	mutex_unlock(&volume->lock);
	if (error)
		fat_unmount(volume);
	return error;
}

void fat_unmount(struct fat_volume *volume)
{
	if (volume->cache.pages)
		fat_metadata_close(volume);
	if (volume->scratch)
		ebb_file_destroy(volume->scratch);
	volume->scratch = NULL;
}

void fat_lock(struct fat_volume *volume, struct mutex *mutex)
{
	if (mutex_try_lock(mutex))
		return;
	mutex_unlock(&volume->lock);
	mutex_lock(mutex);
	mutex_lock(&volume->lock);
}

void fat_await_transfer(struct fat_volume *volume)
{
	uint32_t ticket = condition_ticket(&volume->transferred);

	mutex_unlock(&volume->lock);
	condition_wait(&volume->transferred, ticket, NO_DEADLINE, WAIT_UNINTERRUPTIBLE);
	mutex_lock(&volume->lock);
}

int fat_transfer(struct fat_volume *volume, struct block_request *request)
{
	mutex_unlock(&volume->lock);
	int error = block_transfer(volume->device, request);
	mutex_lock(&volume->lock);
	volume->needs_flush |= request->operation == BLOCK_WRITE;
	return error;
}

int fat_read_staging(struct fat_volume *volume, uint64_t sector)
{
	mutex_unlock(&volume->lock);
	int error = block_read(volume->device, sector, volume->staging,
	                       block_logical_sectors(volume->device));
	mutex_lock(&volume->lock);
	return error;
}

int fat_write_staging(struct fat_volume *volume, uint64_t first, unsigned count)
{
	unsigned copies = fat_in_table(volume, first) ? volume->table_copies : 1;
	int error = 0;

	mutex_unlock(&volume->lock);
	for (uint64_t copy = 0; copy < copies; copy++)
		error = block_write(volume->device, first + copy * volume->table_sectors,
		                    volume->staging, count)
		                ?: error;
	mutex_lock(&volume->lock);
	volume->needs_flush = true;
	return error == -ENOSPC ? -EIO : error; /* to callers, that means that no cluster is free */
}

int fat_flush_device(struct fat_volume *volume)
{
	struct block_request request = {.operation = BLOCK_FLUSH, .urgent = true};

	if (!volume->needs_flush)
		return 0;
	volume->needs_flush = false;

	int error = fat_transfer(volume, &request);
	volume->needs_flush |= error != 0;
	return error;
}

static int write_summary(struct fat_volume *volume)
{
	uint32_t hints[2];
	uint64_t address = volume->summary_sector * BLOCK_SECTOR_SIZE +
	                   offsetof(struct fat_summary, free_clusters);

	if (!volume->summary_sector || !volume->summary_stale)
		return 0;

	/* Any wait comes here, before the figures are taken. */
	int error = fat_metadata_read(volume, address, hints, sizeof(hints));
	if (error)
		return error;
	hints[0] = volume->free_clusters;
	hints[1] = volume->next_free;
	volume->summary_stale = false;
	return fat_metadata_write(volume, address, hints, sizeof(hints));
}

int fat_flush(struct fat_volume *volume)
{
	int error = fat_free_doomed(volume) ?: write_summary(volume);

	return error == -ETIMEDOUT ? error : fat_commit(volume) ?: error;
}

int fat_sync(struct fat_volume *volume)
{
	return fat_flush(volume) ?: fat_mark_clean(volume);
}

int fat_damaged(struct fat_volume *volume, const char *cause)
{
	if (!volume->damaged)
		log_message(
			"%s: damaged FAT volume: %s. It is now read-only; repair it with fsck.fat",
			volume->device->name, cause);
	volume->damaged = true;
	volume->read_only = true;
	return -EIO;
}
