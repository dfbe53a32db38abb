/*
 * The names in tmpfs directories. Private to fs/tmpfs; the caller holds the directory lock.
 *
 * One hash table finds all names. For reading, each directory also lists its entries by position.
 * An entry keeps its position, so a reader misses none while others come and go; and new entries
 * come first, so one that renames all that it reads gets to the end.
 */
#pragma once

#include "fs/name.h"
#include "lib/list.h"

struct tmpfs_entry {
	struct list link;
	struct tmpfs_entry *next_in_bucket;
	struct tmpfs_directory *directory;
	struct vnode *vnode;
	uint32_t position;
	uint8_t length;
	char text[];
};

#define TMPFS_NAME_LIMIT UINT8_MAX

struct tmpfs_directory {
	struct list entries;
	struct tmpfs_entry *last_read; /* where the next read probably goes on from; or NULL */
};

struct tmpfs_entry *tmpfs_entry_find(const struct tmpfs_directory *directory, struct name name);

/* The first entry at or after a position, which starts at 0; or NULL. */
struct tmpfs_entry *tmpfs_entry_at(struct tmpfs_directory *directory, uint32_t position);

/* Adds a name that is not there, for the caller to give a vnode. NULL without memory. */
struct tmpfs_entry *tmpfs_entry_add(struct tmpfs_directory *directory, struct name name);

void tmpfs_entry_remove(struct tmpfs_entry *entry);
