/*
 * Names that have lately been removed. A commit writes a directory's sectors in no particular
 * order, so if one of them were made again in another sector, a power cut could leave it twice.
 */
#pragma once

#include "fs/fat/directory.h"

/* Notes the long and the short name of a node whose slots are about to be freed. */
void fat_note_erasure(struct fat_volume *volume, struct fat_node *directory,
                      const struct fat_node *node);

/* Commits, if the disk may still have either name of a slot that is to be written at `address`. */
int fat_await_erasure(struct fat_volume *volume, const struct fat_node *directory,
                      const struct fat_name *name, const struct fat_short_slot *slot,
                      uint64_t address);
