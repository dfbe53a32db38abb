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

/* A cluster's entry, whatever it holds. Every mark of a chain's end reads as FAT_CHAIN_END. */
int fat_table_read(struct fat_volume *volume, uint32_t cluster, uint32_t *value);

/* Returns 1 if a cluster is neither free nor bad. Asking of each in turn counts the free ones. */
int fat_table_is_taken(struct fat_volume *volume, uint32_t cluster);

/* The cluster after `cluster`, or FAT_CHAIN_END. Anything else in the table is damage. */
int fat_table_next(struct fat_volume *volume, uint32_t cluster, uint32_t *next);

/* Sets a cluster's entry to a cluster or FAT_CHAIN_END. */
int fat_table_link(struct fat_volume *volume, uint32_t cluster, uint32_t next);

/* Takes a free cluster, as a chain of one. -ENOSPC if none lies before the disk's real end. */
int fat_table_allocate(struct fat_volume *volume, uint32_t *cluster);

/*
 * A few entries of FAT12 lie in two sectors. A file's size tells recovery where a torn one should
 * end, but a directory has none. So its last entry goes from FAT_CHAIN_END to `next` a sector at a
 * time, by way of fat_table_halfway(). fat_table_aim() steers the next allocation to a cluster for
 * which that value is another mark of the end, or returns -ENOSPC. Other entries need neither.
 */
uint32_t fat_table_halfway(const struct fat_volume *volume, uint32_t cluster, uint32_t next);
int fat_table_aim(struct fat_volume *volume, uint32_t last);

int fat_table_free(struct fat_volume *volume, uint32_t cluster);

/*
 * How many real clusters are free or doomed. It believes FAT32's own count until searches have seen
 * the whole table. Without one, or on a counterfeit, the first call reads what they have not seen.
 */
int fat_table_available(struct fat_volume *volume, uint32_t *clusters);

/* For a loop over many entries to call at each turn, with its count. May commit. */
void fat_table_note_progress(struct fat_volume *volume, uint32_t changed_entries);
