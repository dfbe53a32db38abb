/*
 * Reading FAT directories.
 */
#pragma once

#include "fs/fat/name.h"
#include "fs/fat/node.h"

struct fat_entry {
	struct fat_node node;
	struct fat_name name; /* the long one, if it has a sound one */
	struct fat_short_slot slot;
};

/*
 * Reads the first file or directory from slot `*position` on, and advances past it. Leaves out
 * "." and "..". Returns 1, or 0 at the end.
 */
int fat_directory_next(struct fat_volume *volume, struct fat_node *directory, uint32_t *position,
                       struct fat_entry *entry);

/* Finds a node by its long or its short name. */
int fat_directory_find(struct fat_volume *volume, struct fat_node *directory,
                       const struct fat_name *name, struct fat_node *found);

/* Returns 1 if nothing answers to the name, or 0 if something does. */
int fat_directory_lacks(struct fat_volume *volume, struct fat_node *directory,
                        const struct fat_name *name);

/* Whether a slot holds a piece of a long name. */
bool fat_slot_is_piece(const union fat_slot *slot);

/* Where a slot lies. Returns 1, or 0 if the directory has no such slot. */
int fat_slot_locate(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                    uint64_t *address);

/* Reads a slot, and returns as fat_slot_locate() does. */
int fat_slot_read(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                  union fat_slot *slot, uint64_t *address);
