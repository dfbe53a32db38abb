#include "fs/fat/commit.h"

#include "fs/fat/metadata.h"
#include "fs/fat/table.h"
#include "lib/errno.h"
#include "lib/string.h"

_Static_assert(FAT_STAGED_SECTORS <= 64, "fat_hide_joints() has a bit for each");

static void end_writing(struct fat_volume *volume)
{
	volume->committing = false;
	condition_signal(&volume->transferred);
}

/* What has been written is flushed even if some has not. */
static int take_step(struct fat_volume *volume, enum fat_part part)
{
	int error = fat_metadata_clean(volume, part);

	if (part == FAT_PART_DIRECTORIES)
		end_writing(volume);
	return error == -ETIMEDOUT ? error : fat_flush_device(volume) ?: error;
}

/* The lock also keeps a second caller from returning while the flush that covers it is under way.
 */
int fat_commit(struct fat_volume *volume)
{
	fat_lock(volume, &volume->staging_lock);
	volume->committing = true;

	/* Joints that are made from now on may lead to sectors that step 1 has passed. */
	unsigned ready = volume->joint_count;
	int error = take_step(volume, FAT_PART_TABLE);

	if (!error && ready) {
		volume->joint_count -= ready;
		memmove(volume->joints, volume->joints + ready,
		        volume->joint_count * sizeof(*volume->joints));
		error = take_step(volume, FAT_PART_TABLE);
	}
	if (error)
		end_writing(volume);
	else
		error = take_step(volume, FAT_PART_DIRECTORIES);
	mutex_unlock(&volume->staging_lock);
	return error;
}

void fat_await_commit(struct fat_volume *volume)
{
	while (volume->committing)
		fat_await_transfer(volume);
}

void fat_commit_if_over(struct fat_volume *volume, unsigned percent)
{
	if (fat_metadata_changed_blocks(volume) * 100 > percent * FAT_HELD_BLOCKS ||
	    volume->joint_count * 100 > percent * FAT_JOINTS)
		fat_commit(volume);
}

static bool share_a_sector(const struct fat_volume *volume, uint32_t a, uint32_t b)
{
	struct fat_field low = fat_table_field(volume, MIN(a, b));
	struct fat_field high = fat_table_field(volume, MAX(a, b));

	return low.address / BLOCK_SECTOR_SIZE ==
	       (high.address + high.size - 1) / BLOCK_SECTOR_SIZE;
}

int fat_link_as_joint(struct fat_volume *volume, uint32_t last, uint32_t next)
{
	for (;;) {
		/* Any wait comes here, so that the link and its note are made in one step. */
		uint32_t end;
		int error = fat_table_next(volume, last, &end);

		if (!error && volume->joint_count < FAT_JOINTS)
			break;
		error = error ?: fat_commit(volume);
		if (error)
			return error;
	}
	volume->joints[volume->joint_count++] = last;
	return fat_table_link(volume, last, next);
}

int fat_link_in_order(struct fat_volume *volume, uint32_t last, uint32_t next)
{
	return share_a_sector(volume, last, next) ? fat_table_link(volume, last, next)
	                                          : fat_link_as_joint(volume, last, next);
}

uint64_t fat_hide_joints(struct fat_volume *volume, uint64_t first, unsigned count)
{
	uint64_t sectors = 0;

	for (unsigned i = 0; i < volume->joint_count; i++) {
		struct fat_field field = fat_table_field(volume, volume->joints[i]);

		/* A chain's end is all ones. An entry of FAT12 may lie only partly in the area. */
		for (unsigned byte = 0; byte < field.size; byte++) {
			uint64_t sector = (field.address + byte) / BLOCK_SECTOR_SIZE - first;

			if (sector >= count)
				continue;
			volume->staging[sector][(field.address + byte) % BLOCK_SECTOR_SIZE] |=
				field.mask << field.shift >> 8 * byte;
			sectors |= (uint64_t)1 << sector;
		}
	}
	return sectors;
}
