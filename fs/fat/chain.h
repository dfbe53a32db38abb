/*
 * A chain of clusters: the space of one file or directory. One thread at a time may use it.
 */
#pragma once

#include "fs/fat/volume.h"

struct fat_chain {
	uint32_t first;  /* 0 if it is empty */
	uint32_t length; /* FAT_UNKNOWN until it has been measured */
	/* The place that was visited last, or zeros: the next visit is mostly close behind it. */
	uint32_t last_index, last_cluster;
	bool is_listed; /* a directory names its first cluster, and so the disk may */
};

/* Sets `length` if it is unknown, proving that the chain ends. The calls below need that. */
int fat_chain_measure(struct fat_volume *volume, struct fat_chain *chain);

/*
 * Finds the byte at `offset`, which the chain must hold. Cuts `*size` down to what lies in one
 * piece from `*address` on.
 */
int fat_chain_locate(struct fat_volume *volume, struct fat_chain *chain, uint64_t offset,
                     uint64_t *address, size_t *size);

/* Adds or frees clusters at the end. A chain that cannot grow as asked keeps its length.
 * The disk must not count on any that are freed, unless all are: see doomed.h. */
int fat_chain_resize(struct fat_volume *volume, struct fat_chain *chain, uint32_t length);

/* Adds a cluster to a directory's chain. It is allocated, and cleared, between these calls. */
int fat_chain_prepare_append(struct fat_volume *volume, struct fat_chain *chain);
int fat_chain_append(struct fat_volume *volume, struct fat_chain *chain, uint32_t cluster);
