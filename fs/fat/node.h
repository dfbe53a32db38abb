/*
 * A file or directory on a FAT volume. Each one in use has exactly one of these.
 */
#pragma once

#include "fs/fat/chain.h"
#include "fs/fat/format.h"

#define FAT_MAX_FILE_BYTES UINT32_MAX

struct fat_node {
	struct fat_chain chain;
	uint64_t address; /* of its short slot; 0 for the root, and once it has been unlinked */
	uint32_t size;
	/*
	 * How much of the file has reached the disk. The clusters beyond that hold other files'
	 * leftovers, so they read as zeros, and are cleared before anything past them is written.
	 */
	uint32_t written;
	uint32_t listed_size; /* what its slot says, which is never more than has been written */
	uint32_t modified;    /* see timestamp.h */
	uint16_t slot;        /* the index of its short slot in its directory */
	uint8_t pieces;       /* how many slots before that hold its long name */
	uint8_t attributes;

	/* A directory's: where to start looking for a name, and a slot before which none is free.
	 */
	uint32_t search_from, free_from;

	/*
	 * Held to use a file's chain, or any node's slot, but never while its data is moving: a
	 * file can grow and be read while it is written back.
	 */
	struct mutex layout_lock;
	struct mutex write_lock; /* held to write the file's data, or to cut it short */
	uint32_t cuts;           /* how often it has been cut short */
};

static inline bool fat_is_directory(const struct fat_node *node)
{
	return node->attributes & FAT_DIRECTORY;
}

void fat_root(const struct fat_volume *volume, struct fat_node *root);

/* The first cluster that a slot names. */
uint32_t fat_slot_cluster(const struct fat_volume *volume, const struct fat_short_slot *slot);

/* How many clusters the node's slot accounts for. A directory must have been checked. */
uint32_t fat_listed_clusters(const struct fat_volume *volume, const struct fat_node *node);

/* Between a new node and what its short slot says of it, the name apart. */
void fat_node_decode(const struct fat_volume *volume, const struct fat_short_slot *slot,
                     struct fat_node *node);
void fat_node_encode(const struct fat_node *node, struct fat_short_slot *slot);

/* Updates the node's short slot, if it has one. The caller holds its layout lock. */
int fat_node_store(struct fat_volume *volume, const struct fat_node *node);

/*
 * Makes the slot list all that has been written. Returns -EAGAIN during a commit, which may have
 * passed that part of the table already.
 */
int fat_node_publish(struct fat_volume *volume, struct fat_node *node);

int fat_node_set_modified(struct fat_volume *volume, struct fat_node *node, uint32_t timestamp);

/* Checks that the node's chain is sound and long enough, before the first use of its contents. */
int fat_node_check(struct fat_volume *volume, struct fat_node *node);

/*
 * Sets a file's size. Its clusters are taken at once, so only this can fail with -ENOSPC.
 * One thread at a time may resize a file.
 */
int fat_node_resize(struct fat_volume *volume, struct fat_node *node, uint64_t size);

/*
 * Recovery knows a file's two slots by their first cluster. So for a rename, a slot lists one even
 * if it lists no data, and an empty file borrows one, unless the volume is full. The caller holds
 * the layout lock from the first call to the second.
 */
int fat_node_list_cluster(struct fat_volume *volume, struct fat_node *node);
void fat_node_return_cluster(struct fat_volume *volume, struct fat_node *node);

/* Frees the clusters of a node that has been unlinked. */
int fat_node_discard(struct fat_volume *volume, struct fat_node *node);
