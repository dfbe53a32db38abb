/*
 * Pages for what has been worked out about a chain: the places of its clusters, and an index of a
 * directory's names. They compete for RAM like any clean page, but no disk has a copy. So each may
 * vanish whenever it is not in use, and its content must then be worked out again.
 *
 * Nothing here waits or gives up the volume's lock, and nor may a caller that has a page.
 */
#pragma once

#include "fs/fat/volume.h"

#define FAT_SCRATCH_WORDS (PAGE_SIZE / sizeof(uint32_t) - 2)

/* A chain's pages are numbered: first those of its name index, and from here on its waypoints. */
#define FAT_SCRATCH_WAYPOINTS 128

struct fat_scratch {
	uint32_t owner; /* private */
	uint32_t state;
	uint32_t words[FAT_SCRATCH_WORDS];
};

/* Returns 0 or -ENOMEM. */
int fat_scratch_open(struct fat_volume *volume);

/* A page of the chain that starts at cluster `first`, or NULL. */
struct fat_scratch *fat_scratch_find(struct fat_volume *volume, uint32_t first, unsigned number);

/* The same, but a missing page is made of zeros, if there is memory for it. */
struct fat_scratch *fat_scratch_make(struct fat_volume *volume, uint32_t first, unsigned number);

/* Ends the use of a page. NULL is ignored. */
void fat_scratch_put(struct fat_volume *volume, struct fat_scratch *page);

/* Drops a chain's first `count` pages. */
void fat_scratch_forget(struct fat_volume *volume, uint32_t first, unsigned count);
