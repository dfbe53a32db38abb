#include "fs/fat/doomed.h"

#include "fs/fat/commit.h"
#include "fs/fat/table.h"
#include "lib/string.h"

/* Whoever dooms more than this frees them, so that the work does not fall to another's fsync. */
#define MOST_DOOMED_CLUSTERS 4096

int fat_free_chain(struct fat_volume *volume, uint32_t first)
{
	int error = 0;

	for (uint32_t count = 1, next = first; !error && next != FAT_CHAIN_END; count++) {
		uint32_t freed = next;

		error = fat_table_next(volume, freed, &next) ?: fat_table_free(volume, freed);
		fat_table_note_progress(volume, count);
	}
	return error;
}

int fat_doom_chain(struct fat_volume *volume, uint32_t first, uint32_t length)
{
	while (volume->doomed_count == FAT_DOOMED_CHAINS) {
		int error = fat_free_doomed(volume);
		if (error)
			return error;
	}
	volume->doomed[volume->doomed_count++] = (struct fat_doomed){first, length};
	volume->doomed_clusters += length;
	return volume->doomed_clusters > MOST_DOOMED_CLUSTERS ? fat_free_doomed(volume) : 0;
}

int fat_free_doomed(struct fat_volume *volume)
{
	fat_lock(volume, &volume->doomed_lock);

	unsigned ready = volume->doomed_count;
	int error = ready ? fat_commit(volume) : 0;

	for (; !error && ready; ready--) {
		error = fat_free_chain(volume, volume->doomed[0].first);
		volume->doomed_clusters -= volume->doomed[0].length;
		memmove(volume->doomed, volume->doomed + 1,
		        --volume->doomed_count * sizeof(*volume->doomed));
	}
	mutex_unlock(&volume->doomed_lock);
	return error;
}
