#include "posix/file/open.h"

#include "fs/devices.h"
#include "fs/path.h"
#include "lib/errno.h"
#include "posix/file/descriptors.h"
#include "posix/file/devices.h"
#include "posix/file/pipe.h"
#include "posix/procfs/procfs.h"

/* The flags that matter only while a file is being opened. */
#define OPENING_FLAGS (O_CREAT | O_EXCL | O_TRUNC | O_CLOEXEC)

static long read_vnode(struct file *file, struct transfer *transfer, uint64_t *position)
{
	long moved = vnode_read_with(file->vnode, *position, transfer->size, file->advice,
	                             transfer_to_program, transfer);

	if (moved > 0)
		*position += moved;
	return moved;
}

static long write_vnode(struct file *file, struct transfer *transfer, uint64_t *position)
{
	long moved = vnode_write_with(file->vnode, position, file->flags & O_APPEND, transfer->size,
	                              transfer_from_program, transfer);

	if (moved > 0 && (file->flags & O_DSYNC))
		return vnode_sync(file->vnode) ?: moved;
	return moved;
}

static const struct file_operations vnode_operations = {.read = read_vnode, .write = write_vnode};

static int make_nameless(struct vnode *from, const char *path, unsigned flags, unsigned permissions,
                         struct vnode **made)
{
	struct vnode *directory;

	if ((flags & (O_DIRECTORY | O_CREAT)) != O_DIRECTORY || (flags & O_ACCMODE) == O_RDONLY)
		return -EINVAL;

	int error = path_lookup(from, path, 0, &directory);

	if (error)
		return error;
	error = path_make_nameless(directory, permissions, !(flags & O_EXCL), made);
	vnode_release(directory);
	return error;
}

static int find_or_make(struct vnode *from, const char *path, unsigned flags, unsigned permissions,
                        struct vnode **vnode)
{
	struct new_file file = {.type = VNODE_FILE, .permissions = permissions};
	unsigned path_flags = flags & O_NOFOLLOW ? PATH_NO_FOLLOW : 0;

	if (flags & O_TMPFILE)
		return make_nameless(from, path, flags, permissions, vnode);
	if (!(flags & O_CREAT))
		return path_lookup(from, path, path_flags, vnode);
	return path_lookup_or_make(from, path, path_flags | (flags & O_EXCL ? PATH_EXCLUSIVE : 0),
	                           &file, vnode);
}

/* Checks that the vnode can be opened so, and truncates it if asked. */
static int prepare(struct vnode *vnode, unsigned flags)
{
	enum vnode_type type = vnode_type(vnode);
	bool changes = flags & (O_ACCMODE | O_TRUNC);

	if ((flags & O_DIRECTORY) && type != VNODE_DIRECTORY)
		return -ENOTDIR;
	if (type == VNODE_DISK)
		return -ENXIO;
	if (type == VNODE_SYMLINK)
		return flags & O_PATH ? 0 : -ELOOP;
	if (type == VNODE_DIRECTORY)
		return changes || (flags & O_CREAT) ? -EISDIR : 0;
	if (type != VNODE_FILE || !changes)
		return 0;
	return vnode_check_writable(vnode) ?: flags & O_TRUNC ? vnode_resize(vnode, 0) : 0;
}

static int attach_report(struct file *file, struct vnode *vnode, unsigned flags)
{
	int error = flags & O_DIRECTORY ? -ENOTDIR : procfs_open(vnode, flags, &file->report);

	if (!error)
		file->operations = &procfs_operations;
	return error;
}

/* Makes `file`, which is new, a file of the vnode. */
static int attach(struct file *file, struct vnode *vnode, unsigned flags)
{
	struct vnode_status status;
	bool is_report = procfs_has(vnode) && !(flags & O_PATH);
	int error = is_report ? attach_report(file, vnode, flags) : prepare(vnode, flags);

	if (error)
		return error;
	vnode_get_status(vnode, &status);
	if (status.device)
		file->operations = device_operations(status.device);
	file->vnode = vnode_hold(vnode);
	return status.type == VNODE_PIPE && !(flags & O_PATH) ? pipe_open_fifo(file) : 0;
}

/* /dev/fd/N opens the descriptor's regular file afresh, and shares any other kind. */
static int open_vnode(struct descriptors *table, struct vnode *vnode, unsigned flags,
                      struct file **file)
{
	struct vnode_status status;

	vnode_get_status(vnode, &status);
	if (status.device < DEVICE_DESCRIPTOR)
		return attach(*file, vnode, flags);

	struct file *other = descriptors_get(table, (int)(status.device - DEVICE_DESCRIPTOR));
	int error = 0;

	if (!other)
		return -ENOENT;
	if (other->vnode && vnode_type(other->vnode) == VNODE_FILE) {
		error = attach(*file, other->vnode, flags);
		file_release(other);
	} else {
		file_release(*file);
		*file = other;
	}
	return error;
}

int file_open(struct descriptors *table, struct vnode *from, const char *path, unsigned flags,
              unsigned mode, struct file **file)
{
	struct vnode *vnode;

	if (flags & O_PATH)
		flags &= O_PATH | O_DIRECTORY | O_NOFOLLOW;

	/* What can run out comes first, so that a call that fails has made or emptied no file. */
	if (descriptors_are_all_taken(table))
		return -EMFILE;
	int error = file_create(&vnode_operations, flags & ~OPENING_FLAGS, file);
	if (error)
		return error;

	error = find_or_make(from, path, flags, mode & PERMISSION_BITS & ~descriptors_umask(table),
	                     &vnode);
	if (!error) {
		error = open_vnode(table, vnode, flags & O_TMPFILE ? flags & ~O_DIRECTORY : flags,
		                   file);
		vnode_release(vnode);
	}
	if (error) {
		file_release(*file);
		*file = NULL;
	}
	return error;
}

int file_open_vnode(struct vnode *vnode, unsigned flags, struct file **file)
{
	int error = file_create(&vnode_operations, flags, file);

	if (!error)
		(*file)->vnode = vnode_hold(vnode);
	return error;
}

void file_follow_descriptor(struct descriptors *table, struct vnode **vnode)
{
	struct vnode_status status;

	vnode_get_status(*vnode, &status);

	struct file *file =
		status.device >= DEVICE_DESCRIPTOR
			? descriptors_get(table, (int)(status.device - DEVICE_DESCRIPTOR))
			: NULL;

	if (!file)
		return;
	if (file->vnode) {
		vnode_release(*vnode);
		*vnode = vnode_hold(file->vnode);
	}
	file_release(file);
}
