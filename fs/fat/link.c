#include "fs/fat/link.h"

#include "fs/fat/commit.h"
#include "fs/fat/data.h"
#include "fs/fat/erased.h"
#include "fs/fat/metadata.h"
#include "fs/fat/name_index.h"
#include "lib/errno.h"
#include "lib/string.h"

#define DISK_FAILED "the disk failed while a directory was being changed"

/* Files without data are never written back, so only their makers can commit in time. */
#define CHANGED_METADATA_PERCENT 75

/* A change spans several slots, so a failure may leave half of one, and no more must follow. */
int fat_slot_write(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                   const void *data, size_t size)
{
	uint64_t address;
	int found = fat_slot_locate(volume, directory, index, &address);

	if (found == 0)
		return fat_damaged(volume, "a directory is cut short");
	if (found < 0 || fat_metadata_write(volume, address, data, size) < 0)
		return fat_damaged(volume, DISK_FAILED);
	return 0;
}

static int mark_slots(struct fat_volume *volume, struct fat_node *directory, uint32_t first,
                      uint32_t count, uint8_t mark)
{
	union fat_slot blank = {.file.name = {mark}};
	int error = 0;

	for (uint32_t index = first; !error && index < first + count; index++)
		error = fat_slot_write(volume, directory, index, &blank, sizeof(blank));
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

	int error = fat_chain_prepare_append(volume, &directory->chain);
	if (!error)
		error = begin_directory(volume, &addition) ?: fat_clear_cluster(volume, &addition);
	if (!error)
		error = fat_chain_append(volume, &directory->chain, addition.chain.first);
	if (error)
		fat_node_discard(volume, &addition);
	else
		volume->unlisted_clusters--;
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
		error = fat_slot_write(volume, directory, node->slot - order, &piece,
		                       sizeof(piece));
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

/*
 * Finds a name its place, and writes all but the short slot, which is what makes it count. Puts the
 * short name into `slot`, and the place into `node`.
 */
static int prepare_name(struct fat_volume *volume, struct fat_node *directory,
                        const struct fat_name *name, struct fat_node *node,
                        struct fat_short_slot *slot)
{
	/* Windows could not open such a file. One that is there already can still be found. */
	if (name->units[name->length - 1] == ' ')
		return -EINVAL;
	slot->lower_case = 0;

	int error = choose_short_name(volume, directory, name, slot);
	if (error)
		return error;
	node->pieces = count_pieces(name, slot);

	int first = find_room(volume, directory, node->pieces + 1);
	if (first < 0)
		return first;
	node->slot = first + node->pieces;
	directory->search_from = first; /* the old place might now be in the middle of a name */

	uint64_t address;
	int found = fat_slot_locate(volume, directory, node->slot, &address);

	error = found < 0 ? found : fat_await_erasure(volume, directory, name, slot, address);
	if (error)
		return error;

	fat_index_add(volume, directory, name, slot, node->slot);
	error = write_pieces(volume, directory, name, node, fat_name_checksum(slot->name));
	if (!error)
		node->address = address;
	return error;
}

void fat_make_dots(const struct fat_volume *volume, const struct fat_node *directory,
                   const struct fat_node *parent, struct fat_short_slot dots[2])
{
	struct fat_node above = *directory;

	/* The root is cluster 0 to them, even on FAT32. */
	above.chain.first = parent->chain.first == volume->root_cluster ? 0 : parent->chain.first;
	dots[0] = new_slot(directory);
	dots[1] = new_slot(&above);
	memcpy(dots[0].name, ".          ", FAT_SHORT_NAME_BYTES);
	memcpy(dots[1].name, "..         ", FAT_SHORT_NAME_BYTES);
}

static int write_dots(struct fat_volume *volume, struct fat_node *directory,
                      const struct fat_node *parent)
{
	struct fat_short_slot dots[2];

	fat_make_dots(volume, directory, parent, dots);
	return fat_slot_write(volume, directory, 0, dots, sizeof(dots));
}

/* A caller may have seen the volume writable before it had its turn. */
static int begin_change(struct fat_volume *volume)
{
	volume->is_changing_names = true;
	return volume->read_only ? -EROFS : 0;
}

static int end_change(struct fat_volume *volume, int result)
{
	volume->is_changing_names = false;
	fat_commit_if_over(volume, CHANGED_METADATA_PERCENT);
	return result;
}

int fat_create(struct fat_volume *volume, struct fat_node *directory, const struct fat_name *name,
               struct fat_node *node)
{
	int error = begin_change(volume);

	if (!error && fat_is_directory(node)) {
		error = begin_directory(volume, node);
		node->chain.is_listed = !error;
		error = error ?: write_dots(volume, node, directory) ?: fat_commit(volume);
	}

	struct fat_short_slot slot = new_slot(node);

	if (!error)
		error = prepare_name(volume, directory, name, node, &slot);
	if (!error)
		error = fat_slot_write(volume, directory, node->slot, &slot, sizeof(slot));
	if (error) {
		node->address = 0;
		fat_node_discard(volume, node);
	}
	volume->unlisted_clusters -= fat_listed_clusters(volume, node);
	return end_change(volume, error);
}

/* Frees `count` of a node's slots, from the first piece of its name on. */
static int free_slots(struct fat_volume *volume, struct fat_node *directory,
                      const struct fat_node *node, unsigned count)
{
	uint32_t first = node->slot - node->pieces;

	directory->free_from = MIN(directory->free_from, first);
	return mark_slots(volume, directory, first, count, FAT_MARK_DELETED);
}

static int erase(struct fat_volume *volume, struct fat_node *directory, const struct fat_node *node)
{
	fat_note_erasure(volume, directory, node);
	return free_slots(volume, directory, node, node->pieces + 1);
}

/* Before a node loses its slot: fat_listed_clusters() needs a directory's length. */
static int measure(struct fat_volume *volume, struct fat_node *node)
{
	return fat_is_directory(node) ? fat_node_check(volume, node) : 0;
}

static void note_unlinked(struct fat_volume *volume, struct fat_node *node)
{
	volume->unlisted_clusters += fat_listed_clusters(volume, node);
	node->address = 0;
}

int fat_unlink(struct fat_volume *volume, struct fat_node *directory, struct fat_node *node)
{
	fat_lock(volume, &node->layout_lock);
	int error = begin_change(volume) ?: measure(volume, node) ?: erase(volume, directory, node);
	if (!error)
		note_unlinked(volume, node);
	mutex_unlock(&node->layout_lock);
	return end_change(volume, error);
}

static uint8_t next_hundredth(const struct fat_short_slot *slot)
{
	return (slot->created_hundredths + 1) % FAT_HUNDREDTHS;
}

bool fat_was_renamed_to(const struct fat_short_slot *old, const struct fat_short_slot *new)
{
	return new->created_date == old->created_date &&new->created_time ==
	       old->created_time &&new->created_hundredths == next_hundredth(old);
}

struct rename {
	struct fat_node *from, *node, *to, *replaced;
	struct fat_node place;                 /* has only the new address, slot and pieces */
	struct fat_short_slot slot, displaced; /* what the short slot there will hold, and holds */
};

/* A node that is replaced gives up its slots, so that needs no room and works on a full volume. */
static int prepare_rename(struct fat_volume *volume, struct rename *rename,
                          const struct fat_name *name)
{
	struct fat_short_slot *slot = &rename->slot, *displaced = &rename->displaced;
	int error = fat_metadata_read(volume, rename->node->address, slot, sizeof(*slot));

	if (error)
		return error;
	slot->created_hundredths = next_hundredth(slot);
	if (!rename->replaced) {
		displaced->name[0] = FAT_MARK_DELETED;
		return prepare_name(volume, rename->to, name, &rename->place, slot);
	}
	rename->place = *rename->replaced;
	error = measure(volume, rename->replaced)
	                ?: fat_metadata_read(volume, rename->place.address, displaced,
	                                     sizeof(*displaced));
	memcpy(slot->name, displaced->name, sizeof(slot->name));
	slot->lower_case = displaced->lower_case;
	return error;
}

static bool lies_in_sector(const struct fat_node *node, uint64_t sector)
{
	return node->address / BLOCK_SECTOR_SIZE == sector &&
	       (node->address - node->pieces * sizeof(union fat_slot)) / BLOCK_SECTOR_SIZE ==
	               sector;
}

/* Steps 1 and 2. After a failure, the cache is as it was. */
static int add_new_name(struct fat_volume *volume, struct rename *rename, bool commits)
{
	struct fat_node *place = &rename->place;
	int error = commits ? fat_node_list_cluster(volume, rename->node) ?: fat_commit(volume) : 0;

	if (!error) {
		fat_node_encode(rename->node, &rename->slot);
		error = fat_slot_write(volume, rename->to, place->slot, &rename->slot,
		                       sizeof(rename->slot));

		/* The disk may have both names now, which must stay alike until the next mount. */
		if (!error && commits && fat_commit(volume) < 0) {
			fat_slot_write(volume, rename->to, place->slot, &rename->displaced,
			               sizeof(rename->displaced));
			error = fat_damaged(volume, DISK_FAILED);
		}
	}
	if (error && !rename->replaced)
		free_slots(volume, rename->to, place, place->pieces);
	return error;
}

/* Step 3. The node has its new name by now, whatever fails. */
static void remove_old_name(struct fat_volume *volume, struct rename *rename, bool commits)
{
	struct fat_node *node = rename->node;
	int error = erase(volume, rename->from, node);

	node->address = rename->place.address;
	node->slot = rename->place.slot;
	node->pieces = rename->place.pieces;
	if (rename->replaced)
		note_unlinked(volume, rename->replaced);
	if (!error && fat_is_directory(node) && rename->from != rename->to)
		error = write_dots(volume, node, rename->to);
	if (!error && commits && fat_commit(volume) < 0)
		fat_damaged(volume, DISK_FAILED);
}

int fat_rename(struct fat_volume *volume, struct fat_node *from, struct fat_node *node,
               struct fat_node *to, const struct fat_name *name, struct fat_node *replaced)
{
	struct rename rename = {.from = from, .node = node, .to = to, .replaced = replaced};

	fat_lock(volume, &node->layout_lock);
	if (replaced)
		fat_lock(volume, &replaced->layout_lock);

	int error = begin_change(volume) ?: prepare_rename(volume, &rename, name);
	uint64_t sector = node->address / BLOCK_SECTOR_SIZE;
	bool commits = !lies_in_sector(node, sector) || !lies_in_sector(&rename.place, sector);

	if (!error)
		error = add_new_name(volume, &rename, commits);
	if (!error)
		remove_old_name(volume, &rename, commits);
	if (commits)
		fat_node_return_cluster(volume, node);
	if (replaced)
		mutex_unlock(&replaced->layout_lock);
	mutex_unlock(&node->layout_lock);
	return end_change(volume, error);
}
