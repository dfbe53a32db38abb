/*
 * The vnode cache: a fixed pool, in which the vnode that has been idle for longest makes way.
 * Private to fs/.
 *
 * Locks, outermost first:
 *
 *	a vnode's write_lock   its holder may wait for memory and touch user memory
 *	a directory_lock       its holder waits only for the disk, so that a process can always exit
 *	tree_lock              never held across I/O, so a name that is cached is found at once
 *
 * The pager takes none of them. A file system's own locks come after the first two.
 */
#pragma once

#include "fs/filesystem.h"
#include "fs/fs.h"
#include "kernel/mutex.h"

struct vnode {
	struct inode inode; /* its `filesystem` is NULL while the vnode is unused */
	uint32_t references;
	uint32_t runners; /* how many of those are address spaces that run it */
	bool removed;     /* it has no name any more, and ends with its last reference */
	bool unwritable;  /* writing it back has failed, so the cache holds the only copy */
	uint64_t last_use;
	struct vnode *parent;     /* a directory holds a reference to its "..", unless it is "/" */
	struct ebb_object *pages; /* made on first use */
	struct mutex write_lock;  /* serialises writes and changes of size */
};

/*
 * Guards the pool, the name cache and the counters. All calls here need it, and those that may have
 * to wait for a disk give it up meanwhile: all but cache_use(), cache_mark_removed() and
 * cache_get_at().
 */
extern struct mutex tree_lock;
extern struct fs_counters fs_counters;

/* Takes the directory lock of a vnode's file system. False if there is none, or the caller has it.
 */
bool cache_lock_directories(const struct vnode *vnode);

/* Lets go of that lock, if the caller has it. */
void cache_unlock_directories(const struct vnode *vnode);

/* The vnode for an inode that was found in `directory`, with a reference. */
int cache_get(struct vnode *directory, const struct inode *inode, struct vnode **vnode);

/* Takes a reference to a cached vnode, and counts that as its latest use. */
struct vnode *cache_use(struct vnode *vnode);

/* Makes room for the next cache_get(), or fails with -ENFILE. */
int cache_make_room(void);

/* Drops a reference. */
void cache_put(struct vnode *vnode);

/* Notes that a vnode has lost its name. */
void cache_mark_removed(struct vnode *vnode);

/* The pool's vnode number `index`, with a reference, or NULL if that one is unused or removed. */
struct vnode *cache_get_at(unsigned index);
