/*
 * The vnode cache. Private to fs/.
 *
 * A file's pages stay cached only as long as its vnode, so when the fixed pool is used up, more
 * vnodes are borrowed from the memory manager. It alone then decides how many files stay: a vnode
 * is given up soon after its last page has been evicted. If nothing can be borrowed, the vnode that
 * came first makes way. The vnode of a file in memory is not cached, and lasts as long as its file.
 *
 * Locks, outermost first:
 *
 *	a vnode's write_lock   its holder may wait for memory and touch user memory
 *	a directory_lock       on a disk, its holder waits for nothing else, so a process can exit
 *	tree_lock              never held across I/O, so a name that is cached is found at once
 *
 * The pager takes none of them. A file system's own locks come after the first two.
 */
#pragma once

#include "fs/filesystem.h"
#include "fs/fs.h"
#include "kernel/mutex.h"
#include "lib/list.h"

struct vnode {
	struct inode inode;
	uint32_t references;
	uint32_t runners;        /* how many of those are address spaces that run it */
	bool removed;            /* it has no name any more, and ends with its last reference */
	bool has_id;             /* a System V segment that can be found without a name */
	bool unwritable;         /* writing it back has failed, so the cache holds the only copy */
	bool time_is_dirty;      /* a mapping has changed its time, and the disk is yet to hear */
	bool linkable;           /* it has never had a name, and may be given one */
	uint8_t seals;           /* enum seal; added under write_lock */
	struct list link;        /* among the cached vnodes, or the spare ones */
	struct list bucket_link; /* among those whose numbers hash alike */
	struct list empty_link;  /* among those that were last seen without pages, if it was */
	struct vnode *parent;    /* held: the directory that it was found in; NULL for "/" */
	struct vnode *lower, *upper; /* held: the other half of a union; see mount_beneath() */
	char *target;                /* of a symbolic link on a disk, once it has been followed */
	struct ebb_object *pages;    /* made on first use */
	struct mutex write_lock;     /* serialises writes and changes of size */
	void (*unmapped)(struct vnode *vnode); /* see tmpfs_on_unmapped(); or NULL */
};

/*
 * Guards the cache, the name cache and the counters. Those calls that may have to wait, for a disk
 * or for memory, give it up meanwhile.
 */
extern struct mutex tree_lock;
extern struct fs_counters fs_counters;

void cache_init(void);

/* Lets the cache borrow, which is worth it once there is a disk, and starts the thread that repays.
 */
void cache_allow_growth(void);

/* Notes that a vnode has no pages. Never waits. */
void cache_note_emptied(struct vnode *vnode);

/* The rest need the tree lock. */

/* Gets vnodes ready for lookups. It may wait for memory, so the caller holds no directory lock. */
void cache_restock(void);

/* Notes the directory that a vnode is in. Of several, it is the one that it was last found in. */
void cache_set_parent(struct vnode *vnode, struct vnode *directory);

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

/* Notes that a vnode has lost a name. */
void cache_mark_removed(struct vnode *vnode);

/* Notes that it has another name, and perhaps another number. */
void cache_note_renamed(struct vnode *vnode);

/* How many vnodes have ever left the cache, and whether an inode's may have since that was `then`.
 */
uint64_t cache_departures(void);
bool cache_may_have_left(const struct inode *inode, uint64_t then);

/*
 * Steps from NULL to NULL through the vnodes that were cached at the start: takes a reference to
 * the next, and drops that to `previous`.
 */
struct vnode *cache_next(struct vnode *previous);
