#include "fs/fat/directory.h"

#include "fs/fat/metadata.h"
#include "fs/fat/name_index.h"
#include "lib/errno.h"
#include "lib/string.h"

/* A directory gets an index once a search has had to pass so many slots. */
#define SLOTS_WORTH_AN_INDEX 128

/* A long name whose pieces are being gathered. */
struct long_name {
	unsigned pieces;  /* 0 if there is none */
	unsigned missing; /* pieces yet to come */
	uint8_t checksum;
};

int fat_slot_locate(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                    uint64_t *address)
{
	uint64_t offset = index * sizeof(union fat_slot);
	size_t size = sizeof(union fat_slot);

	*address = volume->root_sector * BLOCK_SECTOR_SIZE + offset;
	if (directory->chain.first == 0)
		return index < volume->root_slots;

	int error = fat_node_check(volume, directory);
	if (error)
		return error;
	if (index >= FAT_MAX_SLOTS || offset / volume->cluster_bytes >= directory->chain.length)
		return 0;
	return fat_chain_locate(volume, &directory->chain, offset, address, &size) ?: 1;
}

int fat_slot_read(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                  union fat_slot *slot, uint64_t *address)
{
	int found = fat_slot_locate(volume, directory, index, address);

	if (found <= 0)
		return found;
	return fat_metadata_read(volume, *address, slot, sizeof(*slot)) ?: 1;
}

/* Takes in a piece. One that is out of order or belongs to another name spoils the long name. */
static void gather(struct long_name *gathered, const struct fat_long_slot *piece,
                   struct fat_name *name)
{
	unsigned order = piece->order & ~FAT_LAST_PIECE;

	if (piece->order & FAT_LAST_PIECE)
		*gathered = (struct long_name){order, order, piece->checksum};
	if (order == 0 || order > FAT_MAX_PIECES || order != gathered->missing ||
	    piece->checksum != gathered->checksum) {
		*gathered = (struct long_name){0};
		return;
	}
	fat_name_take_piece(name, piece, --gathered->missing);
}

/* Settles on the long name if it is whole and can stand in a path, or else on the short one. */
static void choose_name(const struct long_name *gathered, struct fat_entry *entry)
{
	struct fat_name *name = &entry->name;
	bool whole = gathered->pieces && gathered->missing == 0 &&
	             gathered->checksum == fat_name_checksum(entry->slot.name);

	entry->node.pieces = whole ? gathered->pieces : 0;
	name->length = 0;
	while (name->length < entry->node.pieces * FAT_PIECE_UNITS &&
	       name->units[name->length] != 0)
		name->length++;
	if (!fat_name_is_valid(name))
		fat_name_from_short(name, &entry->slot);
}

bool fat_slot_is_piece(const union fat_slot *slot)
{
	return slot->mark != FAT_MARK_DELETED &&
	       (slot->piece.attributes & FAT_ATTRIBUTE_MASK) == FAT_LONG_NAME;
}

static bool is_file(const union fat_slot *slot)
{
	return slot->mark != FAT_MARK_DELETED && slot->mark != '.' &&
	       !(slot->file.attributes & FAT_VOLUME_LABEL);
}

int fat_directory_next(struct fat_volume *volume, struct fat_node *directory, uint32_t *position,
                       struct fat_entry *entry)
{
	struct long_name gathered = {0};
	union fat_slot slot;
	uint64_t address;

	for (;;) {
		int found = fat_slot_read(volume, directory, *position, &slot, &address);

		if (found <= 0 || slot.mark == FAT_MARK_END)
			return MIN(found, 0);
		(*position)++;
		if (fat_slot_is_piece(&slot)) {
			gather(&gathered, &slot.piece, &entry->name);
		} else if (is_file(&slot)) {
			break;
		} else {
			gathered = (struct long_name){0};
		}
	}
	entry->slot = slot.file;
	fat_node_decode(volume, &slot.file, &entry->node);
	entry->node.address = address;
	entry->node.slot = *position - 1;
	choose_name(&gathered, entry);
	return 1;
}

static bool answers_to(struct fat_entry *entry, const struct fat_name *name)
{
	if (fat_names_match(&entry->name, name))
		return true;
	if (name->length > FAT_SHORT_NAME_BYTES + 1)
		return false;
	fat_name_from_short(&entry->name, &entry->slot);
	return fat_names_match(&entry->name, name);
}

/* Looks at the entries that start from `*position` up to `end`, and advances past them. */
static int search(struct fat_volume *volume, struct fat_node *directory,
                  const struct fat_name *name, uint32_t *position, uint32_t end,
                  struct fat_entry *entry)
{
	while (*position < end) {
		int result = fat_directory_next(volume, directory, position, entry);

		if (result <= 0)
			return result ?: -ENOENT;
		if (answers_to(entry, name))
			return 0;
	}
	return -ENOENT;
}

static void make_index(struct fat_volume *volume, struct fat_node *directory)
{
	struct fat_entry entry;
	uint32_t position = 0;
	int result;

	if (!fat_index_begin(volume, directory))
		return;
	while ((result = fat_directory_next(volume, directory, &position, &entry)) > 0)
		fat_index_add(volume, directory, &entry.name, &entry.slot, entry.node.slot);
	if (result == 0)
		fat_index_finish(volume, directory);
}

/* Programs mostly go through a directory in order, so a search starts where the last one ended. */
static int search_all(struct fat_volume *volume, struct fat_node *directory,
                      const struct fat_name *name, struct fat_entry *entry)
{
	uint32_t start = directory->search_from, behind = 0, ahead = start;
	int error = search(volume, directory, name, &ahead, FAT_MAX_SLOTS, entry);
	bool is_readable = !error || error == -ENOENT;

	/* Also after a failure: an unreadable sector must not hide the names before it. */
	if (error)
		error = search(volume, directory, name, &behind,
		               is_readable ? start : FAT_MAX_SLOTS, entry);
	if (is_readable && (!error || error == -ENOENT) &&
	    behind + ahead - start >= SLOTS_WORTH_AN_INDEX)
		make_index(volume, directory);
	return error;
}

/* Reads the entry whose short slot is at `index`. Returns 1, or 0 if there is none. */
static int read_entry(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                      struct fat_entry *entry)
{
	union fat_slot slot;
	uint64_t address;
	uint32_t position = index;
	int found = fat_slot_read(volume, directory, index, &slot, &address);

	if (found <= 0 || !is_file(&slot))
		return MIN(found, 0);
	for (; position > 0 && index - position < FAT_MAX_PIECES; position--) {
		found = fat_slot_read(volume, directory, position - 1, &slot, &address);
		if (found <= 0 || !fat_slot_is_piece(&slot))
			break;
	}
	return found < 0 ? found : fat_directory_next(volume, directory, &position, entry);
}

static int look_up(struct fat_volume *volume, struct fat_node *directory,
                   const struct fat_name *name, struct fat_entry *entry)
{
	struct fat_index_search candidates = {.hash = fat_name_hash(name)};
	int error = fat_node_check(volume, directory);

	while (!error) {
		int index = fat_index_next(volume, directory, &candidates);
		int found = index < 0 ? index : read_entry(volume, directory, index, entry);

		if (found > 0 && answers_to(entry, name))
			return 0;
		error = MIN(found, 0);
	}
	return error == -EAGAIN ? search_all(volume, directory, name, entry) : error;
}

int fat_directory_lacks(struct fat_volume *volume, struct fat_node *directory,
                        const struct fat_name *name)
{
	struct fat_entry entry;
	int error = look_up(volume, directory, name, &entry);

	return error == -ENOENT ? 1 : error;
}

int fat_directory_find(struct fat_volume *volume, struct fat_node *directory,
                       const struct fat_name *name, struct fat_node *found)
{
	struct fat_entry entry;
	int error = look_up(volume, directory, name, &entry);

	if (error)
		return error;
	directory->search_from = entry.node.slot + 1;

	uint32_t first = entry.node.chain.first;
	if (fat_is_directory(&entry.node) &&
	    (!fat_is_cluster(volume, first) || first == volume->root_cluster))
		return fat_damaged(volume, "a directory starts at an impossible cluster");
	*found = entry.node;
	return 0;
}
