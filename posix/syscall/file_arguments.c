#include "posix/syscall/file_arguments.h"

#include "fs/filesystem.h"
#include "hal/aarch64/usercopy.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "posix/file/open.h"

#define LARGEST_32_BIT_PRIME 4294967291U

void put_path(struct path_argument *path)
{
	put_vnode(&path->from);
	kfree(path->text);
}

static int get_directory(int descriptor, struct vnode **directory)
{
	if (descriptor == AT_FDCWD) {
		*directory = descriptors_directory(current_descriptors());
		return 0;
	}

	SCOPED_FILE *file = get_file(descriptor);
	if (!file)
		return -EBADF;
	if (!file->vnode)
		return -ENOTDIR;
	*directory = vnode_hold(file->vnode);
	return 0;
}

int get_path(int directory, uaddr_t text, struct path_argument *path)
{
	path->text = kmalloc(PATH_LIMIT);
	if (!path->text)
		return -ENOMEM;

	long length = copy_string_from_user(path->text, text, PATH_LIMIT);
	if (length < 0)
		return (int)length;
	return path->text[0] == '/' ? 0 : get_directory(directory, &path->from);
}

int get_vnode(int directory, uaddr_t text, unsigned flags, struct vnode **vnode)
{
	SCOPED_PATH path = {0};
	int error = get_path(directory, text, &path);

	if (error)
		return error;
	if (path.text[0] == '\0' && (flags & AT_EMPTY_PATH)) {
		*vnode = vnode_hold(path.from);
		return 0;
	}
	if (flags & AT_SYMLINK_NOFOLLOW)
		return path_lookup(path.from, path.text, PATH_NO_FOLLOW, vnode);
	error = path_lookup(path.from, path.text, 0, vnode);
	if (!error)
		file_follow_descriptor(current_descriptors(), vnode);
	return error;
}

int add_pair(struct file *pair[2], bool close_on_exec, uaddr_t result)
{
	struct descriptors *table = current_descriptors();
	int descriptors[2];
	int error = 0;

	for (int i = 0; i < 2; i++) {
		descriptors[i] = descriptors_add(table, pair[i], 0, close_on_exec);
		error = MIN(error, descriptors[i]);
		file_release(pair[i]);
	}
	error = error ?: copy_to_user(result, descriptors, sizeof(descriptors));
	if (error) {
		descriptors_close(table, descriptors[0]);
		descriptors_close(table, descriptors[1]);
	}
	return error;
}

int block_during_call(uaddr_t mask)
{
	uint64_t blocked;

	if (!mask)
		return 0;
	if (copy_from_user(&blocked, mask, sizeof(blocked)))
		return -EFAULT;
	signal_mask_during_call(blocked);
	return 0;
}

uint64_t shown_inode_number(uint32_t volume, uint64_t number)
{
	return volume == VOLUME_PROC && current_is_32_bit() ? number % LARGEST_32_BIT_PRIME
	                                                    : number;
}
