/*
 * The arguments that the file calls have in common: descriptors, and paths relative to them.
 */
#pragma once

#include "fs/path.h"
#include "posix/file/descriptors.h"
#include "posix/file/file.h"
#include "posix/proc/process.h"

#define AT_FDCWD            (-100)
#define AT_SYMLINK_NOFOLLOW 0x100
#define AT_REMOVEDIR        0x200
#define AT_SYMLINK_FOLLOW   0x400
#define AT_EMPTY_PATH       0x1000

#define MODE_TYPE_SHIFT 12 /* of an enum vnode_type in st_mode */

/* A path that has been copied in, and the directory where it starts. */
struct path_argument {
	struct vnode *from;
	char *text;
};

static inline void put_file(struct file **file)
{
	if (*file)
		file_release(*file);
}

static inline void put_vnode(struct vnode **vnode)
{
	if (*vnode)
		vnode_release(*vnode);
}

void put_path(struct path_argument *path);

/* A variable that is declared with one of these is released when it goes out of scope. */
#define SCOPED_FILE  __attribute__((cleanup(put_file))) struct file
#define SCOPED_VNODE __attribute__((cleanup(put_vnode))) struct vnode
#define SCOPED_PATH  __attribute__((cleanup(put_path))) struct path_argument

/* The caller's open file, or NULL. */
static inline struct file *get_file(int descriptor)
{
	return descriptors_get(current_descriptors(), descriptor);
}

/* Fills a zeroed `path`, which needs put_path() even after a failure. */
MUST_CHECK int get_path(int directory, uaddr_t text, struct path_argument *path);

/* Looks up a path, heeding AT_SYMLINK_NOFOLLOW and AT_EMPTY_PATH. */
MUST_CHECK int get_vnode(int directory, uaddr_t text, unsigned flags, struct vnode **vnode);

/* Gives two new files descriptors, stores those at `result`, and releases the files. */
MUST_CHECK int add_pair(struct file *pair[2], bool close_on_exec, uaddr_t result);

/* signal_mask_during_call() with the set at `mask`, unless that is null. Returns 0 or -EFAULT. */
MUST_CHECK int block_during_call(uaddr_t mask);

/*
 * The st_ino or d_ino to show. Those of /proc are folded into 32 bits for a 32-bit program, whose C
 * library may otherwise refuse the file with EOVERFLOW.
 */
uint64_t shown_inode_number(uint32_t volume, uint64_t number);

/* A 32-bit program passes a 64-bit argument in two registers. */
static inline int64_t join_halves(uint32_t low, uint32_t high)
{
	return (int64_t)((uint64_t)high << 32 | low);
}
