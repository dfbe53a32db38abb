/*
 * What a file system provides to the vnode layer.
 */
#pragma once

#include <ebb/types.h>

#include "fs/erofs/node.h"
#include "fs/fat/node.h"
#include "fs/name.h"
#include "fs/vnode.h"
#include "hal/aarch64/clock.h"
#include "kernel/mutex.h"
#include "kernel/wall_clock.h"

#define TMPFS_MAGIC 0x01021994

/* st_dev. */
enum volume_number {
	VOLUME_INITRD = 1,
	VOLUME_DEVICES,
	VOLUME_FAT,
	VOLUME_EROFS,
	VOLUME_PROC,
	VOLUME_TMP, /* this and the rest are in memory */
	VOLUME_SHM,
	VOLUME_MEMFD,
	VOLUME_SEGMENTS,
};

/* A file as its file system knows it. Its volume and number tell it from all others. */
struct inode {
	const struct filesystem *filesystem;
	struct vnode_status status;
	struct ebb_volume *volume; /* what writes a file back; NULL if nothing can change it */
	const char *target;      /* of a symbolic link: `status.size` bytes that last as it does */
	struct vnode *own_vnode; /* of a file in memory; its find() gives nothing else */
	union {
		const struct initrd_node *initrd;
		struct fat_node fat;
		struct erofs_node erofs;
	};
};

/* On a disk, none of these may allocate memory. Names are never "." or "..". */
struct filesystem {
	/*
	 * NULL if its directories are in memory and never change. Otherwise it is held for find(),
	 * next(), create(), unlink() and rename(), and for as long as their results must stay true.
	 */
	struct mutex *directory_lock;

	void (*get_status)(struct volume_status *status);
	int (*find)(struct inode *directory, struct name name, struct inode *found);

	/* Reads the entry at or after `*position`, and advances it. Returns 1, or 0 at the end. */
	int (*next)(struct inode *directory, uint32_t *position, struct directory_entry *entry);

	/* The file's pager: see <ebb/file.h>. Its volume's write() gets inodes as contexts too. */
	int (*read_pages)(struct inode *file, uint32_t index, const struct ebb_frame *frames,
	                  unsigned count);

	/* For symbolic links that have no `target`, as vnode_read_link(). It may allocate. */
	long (*read_link)(const struct inode *link, char *buffer, size_t size);

	/* The rest is NULL in a file system that is always read-only. */
	bool (*is_writable)(void);
	int (*create)(struct inode *directory, struct name name, enum vnode_type type,
	              struct inode *made);

	/* Removes a name of an inode. It keeps its space until discard(). */
	int (*unlink)(struct inode *directory, struct name name, struct inode *inode);
	int (*discard)(struct inode *inode);

	/* Also unlinks `replaced`, if there is one. May change the inode's number. */
	int (*rename)(struct inode *from, struct name old_name, struct inode *inode,
	              struct inode *to, struct name name, struct inode *replaced);

	/* Reserves or frees space, so that write-back never runs out of it. */
	int (*resize)(struct inode *file, uint64_t size);
	int (*set_modified)(struct inode *inode, int64_t seconds);

	/* Finishes a file's first `size` bytes on the disk, once their dirty pages have been
	 * written. */
	int (*complete)(struct inode *file, uint64_t size);
	bool (*is_complete)(
		const struct inode *file); /* all of a file that nobody uses; never waits */

	/* Makes all that has been written durable. */
	int (*flush)(void);

	/*
	 * Only a generated file system, such as /proc, has this, for symbolic links that lead
	 * straight to a vnode. It may allocate. Its names come and go unannounced, so none is
	 * cached; and its files have no pages, so whoever opens one must know how to read it.
	 */
	int (*follow)(const struct inode *link, struct vnode **target);

	/*
	 * Where files are in memory, they can have several names or none, and these two replace
	 * create(). make() gives a vnode that has one reference and no name; discard() frees it.
	 */
	int (*make)(struct inode *directory, const struct new_file *file, struct vnode **made);
	int (*link)(struct inode *directory, struct name name, struct inode *inode);
};

static inline bool inode_is_in_memory(const struct inode *inode)
{
	return inode->own_vnode;
}

static inline bool inode_is_generated(const struct inode *inode)
{
	return inode->filesystem->follow;
}

/* Seconds since 1970, for timestamps. */
static inline int64_t fs_now(void)
{
	return (int64_t)(wall_clock_ns() / NS_PER_SECOND);
}
