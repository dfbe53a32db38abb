/*
 * FAT keeps a directory's names in no order, and making a file means proving that neither of its
 * names is there. So a large directory gets a hash table in scratch pages, from each name to its
 * short slot. Names are never taken out: what it gives are candidates, for the caller to check.
 *
 * Every call needs a directory that has been checked. None waits.
 */
#pragma once

#include "fs/fat/name.h"
#include "fs/fat/node.h"

/* Empties the index. If there is memory for it, the caller adds every entry, and finishes it. */
bool fat_index_begin(struct fat_volume *volume, const struct fat_node *directory);
void fat_index_finish(struct fat_volume *volume, const struct fat_node *directory);

/* Adds both names of the entry whose short slot is at `index`, if there is an index. */
void fat_index_add(struct fat_volume *volume, const struct fat_node *directory,
                   const struct fat_name *name, const struct fat_short_slot *slot, uint16_t index);

struct fat_index_search {
	uint32_t hash;   /* fat_name_hash() */
	unsigned probes; /* at first 0 */
};

/* The next candidate's short slot; -ENOENT after the last; or -EAGAIN if the index cannot tell. */
int fat_index_next(struct fat_volume *volume, const struct fat_node *directory,
                   struct fat_index_search *search);
