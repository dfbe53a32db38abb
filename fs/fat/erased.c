#include "fs/fat/erased.h"

#include "fs/fat/commit.h"

struct hashes {
	uint32_t of_long, of_short;
};

static struct hashes hash_names(const struct fat_node *directory, const struct fat_name *name,
                                const struct fat_short_slot *slot)
{
	struct fat_name short_name;

	fat_name_from_short(&short_name, slot);
	return (struct hashes){fat_name_hash(name) + directory->chain.first,
	                       fat_name_hash(&short_name) + directory->chain.first};
}

void fat_note_erasure(struct fat_volume *volume, struct fat_node *directory,
                      const struct fat_node *node)
{
	uint32_t position = node->slot - node->pieces;
	uint64_t sector = node->address / BLOCK_SECTOR_SIZE;
	struct fat_entry entry;

	if (volume->erased_count >= FAT_ERASED_NAMES ||
	    fat_directory_next(volume, directory, &position, &entry) <= 0) {
		volume->erased_count = FAT_ERASED_NAMES;
		return;
	}

	struct hashes hashes = hash_names(directory, &entry.name, &entry.slot);

	volume->erased[volume->erased_count++] = (struct fat_erased){hashes.of_long, sector};
	volume->erased[volume->erased_count++] = (struct fat_erased){hashes.of_short, sector};
}

int fat_await_erasure(struct fat_volume *volume, const struct fat_node *directory,
                      const struct fat_name *name, const struct fat_short_slot *slot,
                      uint64_t address)
{
	struct hashes hashes = hash_names(directory, name, slot);
	bool may_clash = volume->erased_count == FAT_ERASED_NAMES;

	for (const struct fat_erased *erased = volume->erased;
	     erased < volume->erased + volume->erased_count; erased++)
		may_clash |= (erased->hash == hashes.of_long || erased->hash == hashes.of_short) &&
		             erased->sector != address / BLOCK_SECTOR_SIZE;
	if (!may_clash)
		return 0;

	int error = fat_commit(volume);

	if (!error)
		volume->erased_count = 0;
	return error;
}
