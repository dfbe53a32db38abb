/*
 * The directory tree of an initrd. An archive is a flat list of paths in any order, so the tree is
 * built once, at boot. Names and data stay in the archive.
 */
#pragma once

#include "fs/initrd/cpio.h"
#include "fs/vnode.h"

#define INITRD_BUCKETS 1024

struct initrd_node {
	const char *name;
	const char *
		header; /* of the member with its data; NULL for a directory that is only implied */
	const char *target; /* of a symbolic link that is not in the archive */
	struct initrd_node *parent;
	struct initrd_node *first_child, *last_child, *next_sibling;
	struct initrd_node *next_in_bucket;
	uint32_t number; /* hard links share theirs */
	uint16_t name_length;
	uint8_t type; /* enum vnode_type */
};

struct initrd_tree {
	struct initrd_node root;
	struct initrd_node *buckets[INITRD_BUCKETS];
	uint32_t numbers; /* given out so far */
};

/*
 * Builds a zeroed tree from all that a fresh reader can read; `reader->cause` says why it stopped
 * early, if it did. A later member replaces an earlier one of the same path. Missing parents are
 * made up, and members other than files, directories and symbolic links are left out.
 */
void initrd_tree_build(struct initrd_tree *tree, struct cpio_reader *reader);

/* Makes `name` in the root a directory, whatever it was. It must last as long as the tree. */
void initrd_tree_ensure_directory(struct initrd_tree *tree, struct name name);

/* Scripts begin with /bin/sh or /usr/bin/env. If there is a busybox, it stands in for either. */
void initrd_tree_link_busybox(struct initrd_tree *tree);

/* Programs look for a tmpfs in /etc/mtab. Unless there is one, it leads to /proc/mounts. */
void initrd_tree_link_mounts(struct initrd_tree *tree);

struct initrd_node *initrd_tree_find(const struct initrd_tree *tree,
                                     const struct initrd_node *directory, struct name name);
