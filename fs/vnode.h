/*
 * Vnodes: the files, directories and devices of every file system, as the kernel uses them.
 *
 * A vnode comes from path_lookup() with a reference. After its last release it stays cached, with
 * its pages, until those have been evicted. File data lives only in the memory manager's page
 * cache, so read, write and mmap see one copy. A file of tmpfs is "in memory": it has no disk.
 *
 * Every call here may sleep. Errors are negative errno values.
 */
#pragma once

#include <ebb/file.h>

#define VNODE_POOL 1024 /* vnodes that are there even when memory is out */
#define NAME_LIMIT 765  /* bytes in a name: FAT's 255 UTF-16 units, as UTF-8 */

#define PERMISSION_BITS 07777 /* of st_mode */

/* The values are Linux's d_type, which is also st_mode >> 12. */
enum vnode_type {
	VNODE_PIPE = 1,
	VNODE_DEVICE = 2,
	VNODE_DIRECTORY = 4,
	VNODE_DISK = 6, /* only a name to give to swapon: it cannot be opened */
	VNODE_FILE = 8,
	VNODE_SYMLINK = 10,
	VNODE_SOCKET = 12, /* only open files are */
};

struct vnode_status {
	enum vnode_type type;
	uint32_t permissions; /* the low twelve bits of st_mode */
	uint32_t links;
	uint32_t volume; /* st_dev */
	uint32_t device; /* st_rdev of a VNODE_DEVICE */
	uint64_t number; /* st_ino */
	uint64_t size;
	int64_t modified; /* seconds since 1970 */
	uint64_t stored;  /* bytes of room that it takes; vnode_get_status() works it out */
};

struct directory_entry {
	enum vnode_type type;
	uint64_t number;
	char name[NAME_LIMIT + 1];
};

struct volume_status {
	uint32_t magic; /* Linux's f_type */
	uint32_t block_size;
	uint64_t blocks;
	uint64_t free_blocks;
	uint64_t files, free_files; /* 0 if there is no such limit */
};

/* What to make. FAT keeps no permissions, and has no symbolic links or FIFOs. */
struct new_file {
	enum vnode_type type;
	uint32_t permissions;
	const char *target; /* of a symbolic link */
};

/* What can no longer be done to a file in memory. The values are those of F_SEAL_SEAL and kin. */
enum seal {
	SEAL_SEAL = 1, /* adding seals; only a memfd starts without this */
	SEAL_SHRINK = 2,
	SEAL_GROW = 4,
	SEAL_WRITE = 8,
	SEAL_FUTURE_WRITE = 16, /* writing, except through the mappings that there are already */
	ALL_SEALS = 31,
};

struct vnode;

/* Adds a reference to a vnode that has one, and returns the vnode. Does not sleep. */
struct vnode *vnode_hold(struct vnode *vnode);

/* Drops a reference. */
void vnode_release(struct vnode *vnode);

/* The same two for a program that runs from the file, which meanwhile cannot be written. */
struct vnode *vnode_hold_running(struct vnode *vnode);
void vnode_release_running(struct vnode *vnode);

enum vnode_type vnode_type(const struct vnode *vnode);
void vnode_get_status(struct vnode *vnode, struct vnode_status *status);
void vnode_get_volume_status(struct vnode *vnode, struct volume_status *status);
bool vnode_is_read_only(const struct vnode *vnode);

/* Returns 0 if a regular file's contents may change, or else -EROFS or -ETXTBSY. */
int vnode_check_writable(const struct vnode *vnode);

/* Reads from a regular file. Returns the bytes read: fewer than `size` only at its end. */
long vnode_read(struct vnode *vnode, uint64_t offset, void *buffer, size_t size);

/* The same for a buffer that only `copy` can reach, such as a program's. */
long vnode_read_with(struct vnode *vnode, uint64_t offset, size_t size, enum ebb_advice advice,
                     ebb_copy_fn *copy, void *context);

/*
 * Writes to a regular file at `*offset`, or at its end if `append`, and moves `*offset` past what
 * was written. Returns the number of bytes or, if there are none, the error. Room is taken here,
 * so writing the pages back cannot run out of it.
 */
long vnode_write_with(struct vnode *vnode, uint64_t *offset, bool append, size_t size,
                      ebb_copy_fn *copy, void *context);

/* Cuts a regular file short, or extends it with zeros. */
int vnode_resize(struct vnode *vnode, uint64_t size);

/* The same, but a file that is long enough stays so. */
int vnode_extend(struct vnode *vnode, uint64_t size);

/*
 * fallocate(2): takes room for a range, and extends the file to its end unless it is to
 * `keep_size`; or makes the range a hole. Keeping the size, and holes, are -EOPNOTSUPP on a disk.
 */
int vnode_reserve(struct vnode *vnode, uint64_t offset, uint64_t length, bool keep_size);
int vnode_punch(struct vnode *vnode, uint64_t offset, uint64_t length);

/* Where the next data or hole is from `offset` on, or -ENXIO. The end counts as a hole. */
int64_t vnode_seek(struct vnode *vnode, uint64_t offset, bool to_hole);

/*
 * F_GET_SEALS and F_ADD_SEALS; -EINVAL unless it is a regular file in memory. What a seal forbids
 * fails with -EPERM.
 */
int vnode_seals(const struct vnode *vnode);
int vnode_add_seals(struct vnode *vnode, unsigned seals);

/* Only a file in memory keeps them. Elsewhere this succeeds too, so that cp -p and tar work. */
void vnode_set_permissions(struct vnode *vnode, uint32_t permissions);

#define VNODE_NOW INT64_MIN

/* Sets the time of modification, in seconds since 1970, or to VNODE_NOW. */
int vnode_set_modified(struct vnode *vnode, int64_t seconds);

/* Copies a symbolic link's target, unterminated and cut at `size`. Returns its length. */
long vnode_read_link(struct vnode *vnode, char *buffer, size_t size);

#define DOT_ENTRIES 2 /* the position that follows "." and ".." */

/*
 * Reads the entry at `*position`, which starts at 0, and advances it. "." and ".." come first.
 * Returns 1, or 0 at the end.
 */
int vnode_read_directory(struct vnode *directory, uint64_t *position,
                         struct directory_entry *entry);

/*
 * A regular file's pages, for mmap and exec; -ENODEV for any other vnode. The object is borrowed:
 * it lasts as long as the caller's vnode reference, and a mapping of it keeps the file alive.
 */
int vnode_get_object(struct vnode *vnode, struct ebb_object **object);

/* The same object, if the file is in memory and has one already; or else NULL. Does not sleep. */
struct ebb_object *vnode_anonymous_file(struct vnode *vnode);

/* Writes the file's data and metadata to its disk and flushes the disk's cache. */
int vnode_sync(struct vnode *vnode);
