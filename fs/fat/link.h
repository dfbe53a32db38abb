/*
 * Changing FAT directories. The caller has checked that a new name is not taken.
 */
#pragma once

#include "fs/fat/directory.h"

/* Makes an empty file or directory, from the `attributes` and `modified` of a zeroed `node`. */
int fat_create(struct fat_volume *volume, struct fat_node *directory, const struct fat_name *name,
               struct fat_node *node);

/* Takes a node out of its directory. It keeps its clusters until fat_node_discard(). */
int fat_unlink(struct fat_volume *volume, struct fat_node *directory, struct fat_node *node);

/*
 * Moves a node to `name` in `to`; or into the place of `replaced`, which is thereby unlinked.
 *
 * Slots of one sector change in one write. Otherwise there are three steps, each with a commit:
 *
 *	1. the pieces of the new name, and whatever the old slot has not yet told the disk
 *	2. the new short slot, a copy of the old one
 *	3. the old name's removal, and a directory's ".."
 *
 * So a power cut never leaves the node without a name, but may leave it two. See recovery.h.
 */
int fat_rename(struct fat_volume *volume, struct fat_node *from, struct fat_node *node,
               struct fat_node *to, const struct fat_name *name, struct fat_node *replaced);

/*
 * Tells those two apart, since the new one may have replaced a file, and so must be the one that
 * stays. A rename advances the hundredths of a second in the time of creation by one.
 */
bool fat_was_renamed_to(const struct fat_short_slot *old, const struct fat_short_slot *new);

/* What a directory's "." and ".." should be. */
void fat_make_dots(const struct fat_volume *volume, const struct fat_node *directory,
                   const struct fat_node *parent, struct fat_short_slot dots[2]);

/* Writes from slot `index` on, within one sector. A failure makes the volume read-only. */
int fat_slot_write(struct fat_volume *volume, struct fat_node *directory, uint32_t index,
                   const void *data, size_t size);
