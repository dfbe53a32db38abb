/* From a vnode back to its path. fs/path.h has the contracts. */
#include "fs/cache.h"
#include "fs/mount.h"
#include "fs/path.h"
#include "fs/walk.h"
#include "lib/errno.h"
#include "lib/format.h"

/* A directory's name, which `entry` may be used to hold. NULL if it cannot be found. */
static const char *name_in_parent(const struct vnode *directory, struct directory_entry *entry)
{
	uint32_t position = 0;

	if (mount_name(directory) || directory->removed)
		return mount_name(directory);
	while (walk_read_entry(directory->parent, &position, entry) > 0) {
		if (entry->number == directory->inode.status.number)
			return entry->name;
	}
	return NULL;
}

/* Writes a directory's path so that it ends at `end`. Returns where it starts. */
static long write_backwards(const struct vnode *directory, char *buffer, size_t end)
{
	for (; directory->parent; directory = directory->parent) {
		struct directory_entry entry;
		const char *name = name_in_parent(directory, &entry);

		if (!name)
			return -ENOENT;

		struct name component = name_of(name);
		if (component.length >= end)
			return -ERANGE;
		end -= component.length;
		memcpy(buffer + end, component.text, component.length);
		buffer[--end] = '/';
	}
	return (long)end;
}

long path_of_directory(struct vnode *directory, char *buffer, size_t size)
{
	if (size < sizeof("/"))
		return -ERANGE;
	mutex_lock(&tree_lock);
	cache_lock_directories(directory);
	long start = write_backwards(directory, buffer, size - 1);
	cache_unlock_directories(directory);
	mutex_unlock(&tree_lock);
	if (start < 0)
		return start;

	size_t length = size - 1 - start;
	memmove(buffer, buffer + start, length);
	if (length == 0)
		buffer[length++] = '/';
	buffer[length] = '\0';
	return (long)length;
}

/* The number stands for the name, as Linux has it for files that never had one. */
static long path_of_removed(struct vnode *file, char *buffer, size_t size)
{
	mutex_lock(&tree_lock);
	struct vnode *directory = file->parent ? vnode_hold(file->parent) : NULL;
	mutex_unlock(&tree_lock);

	size_t length = directory ? MAX(path_of_directory(directory, buffer, size), 0) : 0;

	if (directory)
		vnode_release(directory);
	length += snprintf(buffer + length, size - length, "/#%lu (deleted)",
	                   file->inode.status.number);
	return length < size ? (long)length : -ERANGE;
}

long path_of_file(struct vnode *file, char *buffer, size_t size)
{
	if (inode_is_in_memory(&file->inode) && !file->parent) {
		size_t length = snprintf(buffer, size, "%s (deleted)", file->inode.target);

		return length < size ? (long)length : -ERANGE;
	}

	long length = file->removed ? -ENOENT : path_of_directory(file, buffer, size);

	return length == -ENOENT ? path_of_removed(file, buffer, size) : length;
}
