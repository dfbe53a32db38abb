/*
 * The file allocation table: for each cluster, the next one of its chain.
 */
#pragma once

#include "fs/fat/volume.h"

#define FAT_FREE      0
#define FAT_CHAIN_END 0x0fffffff

/* Where an entry lies. FAT12's share bytes with their neighbours; FAT32's use only 28 bits. */
struct fat_field {
	uint64_t address;
	size_t size;
	unsigned shift;
	uint32_t mask;
};

struct fat_field fat_table_field(const struct fat_volume *volume, uint32_t cluster);

/* The cluster after `cluster`, or FAT_CHAIN_END. Anything else in the table is damage. */
int fat_table_next(struct fat_volume *volume, uint32_t cluster, uint32_t *next);

/* Sets a cluster's entry to a cluster or FAT_CHAIN_END. */
int fat_table_link(struct fat_volume *volume, uint32_t cluster, uint32_t next);

/* Takes a free cluster, as a chain of one. -ENOSPC if there is none. */
int fat_table_allocate(struct fat_volume *volume, uint32_t *cluster);

int fat_table_free(struct fat_volume *volume, uint32_t cluster);

/*
 * How many clusters are free or doomed. It believes FAT32's own count until searches have seen the
 * whole table. Without one, the first call reads what they have not seen.
 */
int fat_table_available(struct fat_volume *volume, uint32_t *clusters);

/* For a loop over many entries to call at each turn, with its count. May commit. */
void fat_table_note_progress(struct fat_volume *volume, uint32_t changed_entries);
