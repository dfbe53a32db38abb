/*
 * Following a path, one component at a time. Private to fs/; every call needs tree_lock, and
 * may give it up for a while. A directory lock that the caller takes lasts until the walk moves on.
 */
#pragma once

#include "fs/filesystem.h"

#define WALK_LINK_LIMIT 40 /* symbolic links in one path, as on Linux */

struct walk {
	struct vnode *directory; /* held */
	struct name name;        /* the component to be looked up in it */
	bool wants_directory;    /* a slash follows the last component */

	/* What is left of the path, and of each symbolic link that is being followed. */
	struct name rest[WALK_LINK_LIMIT + 1];
	unsigned depth;
	struct vnode *followed[WALK_LINK_LIMIT]; /* held, since `rest` and `name` point into them */
	unsigned links;
};

/* Walks up to the last component. Whatever it returns, walk_end() must follow. */
int walk_begin(struct walk *walk, struct vnode *from, const char *path);

/* Looks up the component in hand. In a union, the walk moves to the half that has it. */
int walk_look(struct walk *walk, struct vnode **found);

/* What stands for a vnode in paths: itself, unless it is the lower half of a union. */
struct vnode *walk_uncovered(struct vnode *vnode);

/* Exchanges a link of a generated file system for its target. After an error nothing is held. */
int walk_jump(struct vnode **vnode);

/* Carries on through the symbolic link that walk_look() found, up to the new last component. */
int walk_follow(struct walk *walk, struct vnode *link);

/* Whether the last component is "." or "..", or the path is "/": no name that could be changed. */
bool walk_ends_in_dots(const struct walk *walk);

void walk_end(struct walk *walk);

/* The file system's next(), for a caller that holds the directory lock. */
int walk_read_entry(struct vnode *directory, uint32_t *position, struct directory_entry *entry);
