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

/* Moves a node to `name` in `to`; or into the place of `replaced`, which is thereby unlinked. */
int fat_rename(struct fat_volume *volume, struct fat_node *from, struct fat_node *node,
               struct fat_node *to, const struct fat_name *name, struct fat_node *replaced);
