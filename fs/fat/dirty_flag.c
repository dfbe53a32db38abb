#include "fs/fat/dirty_flag.h"

#include "fs/fat/format.h"
#include "fs/fat/metadata.h"

/* A bit of a sector. */
struct flag {
	size_t offset;
	uint8_t mask;
};

/* This one is set while the volume is clean. */
static struct flag table_flag(const struct fat_volume *volume)
{
	return volume->bits == 32 ? (struct flag){7, 0x08} : (struct flag){3, 0x80};
}

static uint64_t table_flag_address(const struct fat_volume *volume)
{
	return volume->table_sector * BLOCK_SECTOR_SIZE + table_flag(volume).offset;
}

static void stage_flag(struct fat_volume *volume, struct flag flag, bool value)
{
	uint8_t *byte = &volume->staging[0][flag.offset];

	*byte = value ? *byte | flag.mask : *byte & ~flag.mask;
}

/* This goes round the cache, whose copy of the sector may have changes that must wait. */
static int write_flag(struct fat_volume *volume, uint64_t sector, struct flag flag, bool value)
{
	int error = fat_read_staging(volume, sector);

	stage_flag(volume, flag, value);
	return error ?: fat_write_staging(volume, sector, block_logical_sectors(volume->device)) ?: fat_flush_device(volume);
}

/* This one is set first and cleared last, since a cut may leave the tables' copies unlike. */
static int write_boot_flag(struct fat_volume *volume, bool is_dirty)
{
	return write_flag(volume, 0, (struct flag){fat_state_offset(volume->bits), FAT_DIRTY},
	                  is_dirty);
}

static int write_table_flag(struct fat_volume *volume, bool is_dirty)
{
	if (volume->bits != 32)
		return 0;
	return write_flag(volume, volume->table_sector, table_flag(volume), !is_dirty);
}

int fat_mark_dirty(struct fat_volume *volume)
{
	if (volume->flag == FAT_FLAG_DIRTY)
		return 0;

	int error = write_boot_flag(volume, true) ?: write_table_flag(volume, true);

	volume->flag = error ? FAT_FLAG_UNKNOWN : FAT_FLAG_DIRTY;
	return error;
}

static bool is_consistent(const struct fat_volume *volume)
{
	return !volume->damaged && !volume->needs_recovery && !volume->is_changing_names &&
	       volume->unlisted_clusters == 0 && fat_metadata_changed_blocks(volume) == 0 &&
	       !(volume->summary_sector && volume->summary_stale);
}

int fat_mark_clean(struct fat_volume *volume)
{
	int error = 0;

	/* With the lock, whatever changes from now on stays in the cache. */
	fat_lock(volume, &volume->staging_lock);
	if (volume->flag != FAT_FLAG_CLEAN && is_consistent(volume)) {
		error = fat_flush_device(volume) ?: write_table_flag(volume, false);
		if (!error)
			error = write_boot_flag(volume, false);
		volume->flag = error ? FAT_FLAG_UNKNOWN : FAT_FLAG_CLEAN;
	}
	mutex_unlock(&volume->staging_lock);
	return error;
}

void fat_keep_dirty(struct fat_volume *volume, uint64_t first)
{
	if (volume->bits == 32 && first == volume->table_sector)
		stage_flag(volume, table_flag(volume), false);
}

int fat_table_is_dirty(struct fat_volume *volume)
{
	uint8_t byte;

	if (volume->bits == 12)
		return 0;
	return fat_metadata_read(volume, table_flag_address(volume), &byte, 1)
	               ?: !(byte & table_flag(volume).mask);
}

int fat_table_mark_clean(struct fat_volume *volume)
{
	uint8_t byte;
	int is_dirty = fat_table_is_dirty(volume);

	if (is_dirty <= 0)
		return is_dirty;

	int error = fat_metadata_read(volume, table_flag_address(volume), &byte, 1);
	if (error)
		return error;
	byte |= table_flag(volume).mask;
	return fat_metadata_write(volume, table_flag_address(volume), &byte, 1);
}
