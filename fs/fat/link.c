#include "fs/fat/link.h"

#include "fs/fat/commit.h"
#include "fs/fat/metadata.h"
#include "lib/errno.h"
#include "lib/string.h"

#define PARENT_SLOT 1 /* where a directory keeps ".." */

/* Files without data are never written back, so only their makers can keep the cache clean. */
#define CHANGED_METADATA_PERCENT 75

/* A change spans several slots, so a failure may leave half of one, and no more must follow. */
static int write_slot(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                      const void *data, size_t size)
{
	uint64_t address;
	int found = fat_slot_locate(volume, directory, index, &address);

	if (found == 0)
		return fat_damaged(volume, "a directory is cut short");
	if (found < 0 || fat_metadata_write(volume, address, data, size) < 0)
		return fat_damaged(volume, "the disk failed while a directory was being changed");
	return 0;
}

static int mark_slots(struct fat_volume *volume, struct fat_node *directory, uint32_t first,
                      uint32_t count, uint8_t mark)
{
	union fat_slot blank = {.file.name = {mark}};
	int error = 0;

	for (uint32_t index = first; !error && index < first + count; index++)
		error = write_slot(volume, directory, index, &blank, sizeof(blank));
	return error;
}

/* Gives a new directory a cluster of unused slots. */
static int begin_directory(struct fat_volume *volume, struct fat_node *directory)
{
	return fat_chain_resize(volume, &directory->chain, 1)
	               ?: mark_slots(volume, directory, 0,
	                             volume->cluster_bytes / sizeof(union fat_slot), FAT_MARK_END);
}

/* Adds such a cluster. It is cleared on the disk first, or its leftovers might pass for files. */
static int extend(struct fat_volume *volume, struct fat_node *directory)
{
	struct fat_node addition = {.attributes = FAT_DIRECTORY};

	if ((uint64_t)directory->chain.length * volume->cluster_bytes >=
	    FAT_MAX_SLOTS * sizeof(union fat_slot))
		return -ENOSPC;

	int error = begin_directory(volume, &addition) ?: fat_commit(volume);
	if (!error)
		error = fat_chain_append(volume, &directory->chain, addition.chain.first);
	if (error)
		fat_node_discard(volume, &addition);
	return error;
}

/* Finds `count` unused slots in a row, growing the directory if need be. Returns the first. */
static int find_room(struct fat_volume *volume, struct fat_node *directory, unsigned count)
{
	bool past_end = false;
	uint32_t index = directory->free_from;

	for (unsigned run = 0; run < count;) {
		union fat_slot slot;
		uint64_t address;
		int found = fat_slot_read(volume, directory, index, &slot, &address);

		if (found == 0)
			found = directory->chain.first ? extend(volume, directory) : -ENOSPC;
		if (found < 0)
			return found;
		if (found == 0)
			continue;
		past_end |= slot.mark == FAT_MARK_END;
		run = past_end || slot.mark == FAT_MARK_DELETED ? run + 1 : 0;
		if (run == 0 && index == directory->free_from)
			directory->free_from++;
		index++;
	}
	return (int)(index - count);
}

/* Picks a short name that is not in the directory. */
static int choose_short_name(struct fat_volume *volume, struct fat_node *directory,
                             const struct fat_name *name, struct fat_short_slot *slot)
{
	for (unsigned attempt = 0; attempt < FAT_MAX_SLOTS; attempt++) {
		struct fat_name candidate;

		fat_name_abbreviate(name, attempt, slot->name);
		fat_name_from_short(&candidate, slot);

		/* The name itself is known to be free. */
		int lacks = fat_names_match(&candidate, name)
		                    ? 1
		                    : fat_directory_lacks(volume, directory, &candidate);
		if (lacks)
			return MIN(lacks, 0);
	}
	return -ENOSPC;
}

/* How many pieces the long name needs: none if the short name spells it exactly. */
static unsigned count_pieces(const struct fat_name *name, const struct fat_short_slot *slot)
{
	struct fat_name spelled;

	fat_name_from_short(&spelled, slot);
	if (spelled.length == name->length &&
	    memcmp(spelled.units, name->units, name->length * sizeof(name->units[0])) == 0)
		return 0;
	return DIV_ROUND_UP(name->length, FAT_PIECE_UNITS);
}

static int write_pieces(struct fat_volume *volume, struct fat_node *directory,
                        const struct fat_name *name, const struct fat_node *node, uint8_t checksum)
{
	int error = 0;

	for (unsigned order = 1; !error && order <= node->pieces; order++) {
		struct fat_long_slot piece = {
			.order = order | (order == node->pieces ? FAT_LAST_PIECE : 0),
			.attributes = FAT_LONG_NAME,
			.checksum = checksum,
		};

		fat_name_give_piece(name, &piece, order - 1);
		error = write_slot(volume, directory, node->slot - order, &piece, sizeof(piece));
	}
	return error;
}

static struct fat_short_slot new_slot(const struct fat_node *node)
{
	struct fat_short_slot slot = {0};

	fat_node_encode(node, &slot);
	slot.created_date = slot.modified_date;
	slot.created_time = slot.modified_time;
	slot.accessed_date = slot.modified_date;
	return slot;
}

/* Enters a node in a directory and notes its place there. */
static int add(struct fat_volume *volume, struct fat_node *directory, const struct fat_name *name,
               struct fat_node *node)
{
	struct fat_short_slot slot = new_slot(node);
	int error = choose_short_name(volume, directory, name, &slot);

	if (error)
		return error;
	node->pieces = count_pieces(name, &slot);

	int first = find_room(volume, directory, node->pieces + 1);
	if (first < 0)
		return first;
	node->slot = first + node->pieces;
	directory->search_from = first; /* the old place might now be in the middle of a name */

	struct fat_name_filter *filter = fat_filter_find(&volume->filters, directory->chain.first);
	if (filter)
		fat_filter_add(filter, name, &slot);
	error = write_pieces(volume, directory, name, node, fat_name_checksum(slot.name));
	if (!error)
		error = write_slot(volume, directory, node->slot, &slot, sizeof(slot));
	if (!error)
		error = fat_slot_locate(volume, directory, node->slot, &node->address);
	return MIN(error, 0);
}

/* Writes a directory's "." and "..". The root is cluster 0 to them, even on FAT32. */
static int write_dots(struct fat_volume *volume, struct fat_node *directory,
                      const struct fat_node *parent)
{
	struct fat_node above = *directory;

	above.chain.first = parent->chain.first == volume->root_cluster ? 0 : parent->chain.first;

	struct fat_short_slot dots[] = {new_slot(directory), [PARENT_SLOT] = new_slot(&above)};
	memcpy(dots[0].name, ".          ", FAT_SHORT_NAME_BYTES);
	memcpy(dots[PARENT_SLOT].name, "..         ", FAT_SHORT_NAME_BYTES);
	return write_slot(volume, directory, 0, dots, sizeof(dots));
}

int fat_create(struct fat_volume *volume, struct fat_node *directory, const struct fat_name *name,
               struct fat_node *node)
{
	int error = 0;

	if (fat_is_directory(node)) {
		error = begin_directory(volume, node);
		node->chain.is_listed = !error;
		error = error ?: write_dots(volume, node, directory) ?: fat_commit(volume);
	}
	if (!error)
		error = add(volume, directory, name, node);
	if (error)
		fat_node_discard(volume, node);
	fat_commit_if_over(volume, CHANGED_METADATA_PERCENT);
	return error;
}

static int erase(struct fat_volume *volume, struct fat_node *directory, uint32_t slot,
                 unsigned pieces)
{
	directory->free_from = MIN(directory->free_from, slot - pieces);
	return mark_slots(volume, directory, slot - pieces, pieces + 1, FAT_MARK_DELETED);
}

int fat_unlink(struct fat_volume *volume, struct fat_node *directory, struct fat_node *node)
{
	fat_lock(volume, &node->layout_lock);
	int error = erase(volume, directory, node->slot, node->pieces);
	if (!error)
		node->address = 0;
	mutex_unlock(&node->layout_lock);
	fat_commit_if_over(volume, CHANGED_METADATA_PERCENT);
	return error;
}

static bool share_a_sector(uint64_t a, uint64_t b)
{
	return a / BLOCK_SECTOR_SIZE == b / BLOCK_SECTOR_SIZE;
}

/*
 * Takes over the slots of another node, which needs no room and so works on a full volume.
 *
 * Two slots of one sector change in one write. Otherwise a power cut can come between, and must not
 * find two names with one chain: mending that would empty either of them, perhaps the one that is
 * to be kept whole. So a file gives up its old slot first. A directory cannot risk being lost.
 */
static int replace(struct fat_volume *volume, struct fat_node *replaced, struct fat_node *node)
{
	static const uint8_t deleted = FAT_MARK_DELETED;
	bool is_one_write = share_a_sector(node->address, replaced->address);
	struct fat_short_slot slot;

	fat_lock(volume, &replaced->layout_lock);

	int error = fat_metadata_read(volume, replaced->address, &slot, sizeof(slot));

	if (!error && (is_one_write || !fat_is_directory(node)))
		error = fat_metadata_write(volume, node->address, &deleted, sizeof(deleted));
	if (!error) {
		if (!is_one_write)
			fat_commit(volume); /* the next will report a failure */
		node->address = replaced->address;
		node->slot = replaced->slot;
		node->pieces = replaced->pieces;
		if (fat_node_store(volume, node) < 0)
			error = fat_damaged(volume,
			                    "the disk failed while a directory was being changed");
	}
	if (!error)
		replaced->address = 0;
	mutex_unlock(&replaced->layout_lock);
	return error;
}

int fat_rename(struct fat_volume *volume, struct fat_node *from, struct fat_node *node,
               struct fat_node *to, const struct fat_name *name, struct fat_node *replaced)
{
	fat_lock(volume, &node->layout_lock);

	const struct fat_node old = *node;
	bool takes_two_writes = false;
	int error = replaced ? replace(volume, replaced, node) : add(volume, to, name, node);

	if (error) {
		node->address = old.address;
		node->slot = old.slot;
		node->pieces = old.pieces;
	} else {
		uint64_t first_piece = node->address - node->pieces * sizeof(union fat_slot);

		takes_two_writes = !share_a_sector(old.address, node->address) ||
		                   (!replaced && !share_a_sector(old.address, first_piece));

		/* While the old name stands, it stays until the new one is on the disk. */
		if (takes_two_writes && (!replaced || fat_is_directory(node)))
			fat_commit(volume);
		error = erase(volume, from, old.slot, old.pieces);
	}
	if (!error && fat_is_directory(node) && from != to)
		error = write_dots(volume, node, to);
	mutex_unlock(&node->layout_lock);

	/* The disk has the file under two names now, or none. That cannot wait for a sync. */
	if (takes_two_writes)
		fat_commit(volume);
	return error;
}
