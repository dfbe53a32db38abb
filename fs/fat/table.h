/*
 * The file allocation table: for each cluster, the next one of its chain.
 */
#pragma once

#include "fs/fat/volume.h"

#define FAT_FREE      0
#define FAT_CHAIN_END 0x0fffffff

/* The cluster after `cluster`, or FAT_CHAIN_END. Anything else in the table is damage. */
int fat_table_next(struct fat_volume *volume, uint32_t cluster, uint32_t *next);

/* Sets a cluster's entry to a cluster or FAT_CHAIN_END. */
int fat_table_link(struct fat_volume *volume, uint32_t cluster, uint32_t next);

/* Takes a free cluster, as a chain of one. -ENOSPC if there is none. */
int fat_table_allocate(struct fat_volume *volume, uint32_t *cluster);

int fat_table_free(struct fat_volume *volume, uint32_t cluster);

/* Makes `volume->free_clusters` exact, reading the whole table the first time. */
int fat_table_count_free(struct fat_volume *volume);
