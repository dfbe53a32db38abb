/*
 * Whoever changes a directory holds its file system's directory lock, from the lookup that the
 * change depends on until the caches know of it. The tree lock is given up round each call of the
 * file system, which may wait for its disk.
 */
#include "fs/path.h"

#include "fs/cache.h"
#include "fs/contents.h"
#include "fs/mount.h"
#include "fs/name_cache.h"
#include "fs/walk.h"
#include "lib/errno.h"
#include "lib/format.h"

static void note_change(struct vnode *directory)
{
	name_cache_forget_absent(directory);
	mutex_unlock(&tree_lock);
	vnode_set_modified(directory, VNODE_NOW);
	mutex_lock(&tree_lock);
}

static int next_entry(struct vnode *directory, uint32_t *position, struct directory_entry *entry)
{
	mutex_unlock(&tree_lock);
	int result = directory->inode.filesystem->next(&directory->inode, position, entry);
	mutex_lock(&tree_lock);
	return result;
}

/* Makes the last component of a walk, which does not exist. */
static int create(struct walk *walk, enum vnode_type type, struct vnode **made)
{
	struct vnode *directory = walk->directory;
	struct inode inode = {0};

	if (directory->removed)
		return -ENOENT;
	if (vnode_is_read_only(directory))
		return -EROFS;

	int error = cache_make_room();
	if (error)
		return error;
	mutex_unlock(&tree_lock);
	error = directory->inode.filesystem->create(&directory->inode, walk->name, type, &inode);
	mutex_lock(&tree_lock);
	if (error)
		return error;
	note_change(directory);
	return cache_get(directory, &inode, made);
}

/* Looks up the last component, and where that is a symbolic link to be followed, its target. */
static int finish_lookup(struct walk *walk, unsigned flags, struct vnode **found)
{
	for (;;) {
		struct vnode *vnode;
		int error = walk_look(walk, &vnode);

		if (error == -ENOENT && (flags & PATH_CREATE) &&
		    cache_lock_directories(walk->directory))
			continue; /* someone else may have made it meanwhile */
		if (error == -ENOENT && (flags & PATH_CREATE))
			return walk->wants_directory ? -EISDIR : create(walk, VNODE_FILE, found);

		bool follow = !(flags & PATH_NO_FOLLOW) || walk->wants_directory;
		if (!error && follow)
			error = walk_jump(&vnode);
		if (error)
			return error;
		if (flags & PATH_EXCLUSIVE) {
			error = -EEXIST;
		} else if (vnode_type(vnode) == VNODE_SYMLINK && follow) {
			error = walk_follow(walk, vnode);
		} else if (vnode_type(vnode) != VNODE_DIRECTORY && walk->wants_directory) {
			error = -ENOTDIR;
		} else {
			*found = vnode;
			return 0;
		}
		cache_put(vnode);
		if (error)
			return error;
	}
}

int path_lookup(struct vnode *from, const char *path, unsigned flags, struct vnode **found)
{
	struct walk walk;

	mutex_lock(&tree_lock);
	int error = walk_begin(&walk, from, path) ?: finish_lookup(&walk, flags, found);
	walk_end(&walk);
	mutex_unlock(&tree_lock);
	return error;
}

static int make_directory(struct walk *walk)
{
	struct vnode *vnode = NULL;

	cache_lock_directories(walk->directory);
	int error = walk_look(walk, &vnode);

	if (!error)
		error = -EEXIST;
	else if (error == -ENOENT)
		error = create(walk, VNODE_DIRECTORY, &vnode);
	cache_put(vnode);
	return error;
}

int path_make_directory(struct vnode *from, const char *path)
{
	struct walk walk;

	mutex_lock(&tree_lock);
	int error = walk_begin(&walk, from, path) ?: make_directory(&walk);
	walk_end(&walk);
	mutex_unlock(&tree_lock);
	return error;
}

/* Checks that a vnode is a file, or else an empty directory, as its remover expects. */
static int check_removable(struct vnode *vnode, bool as_directory)
{
	struct directory_entry entry;
	uint32_t position = 0;

	if (vnode_type(vnode) != VNODE_DIRECTORY)
		return as_directory ? -ENOTDIR : 0;
	if (!as_directory)
		return -EISDIR;

	int entries = next_entry(vnode, &position, &entry);
	return entries > 0 ? -ENOTEMPTY : entries;
}

static int remove_last(struct walk *walk, bool as_directory)
{
	struct vnode *directory = walk->directory;
	struct vnode *vnode = NULL;

	if (walk_ends_in_dots(walk))
		return as_directory ? -EINVAL : -EISDIR;
	if (vnode_is_read_only(directory))
		return -EROFS;

	cache_lock_directories(directory);
	int error = walk_look(walk, &vnode) ?: check_removable(vnode, as_directory);
	if (!error && walk->wants_directory && !as_directory)
		error = -ENOTDIR;
	if (!error) {
		mutex_unlock(&tree_lock);
		error = directory->inode.filesystem->unlink(&directory->inode, &vnode->inode);
		mutex_lock(&tree_lock);
	}
	if (!error) {
		cache_mark_removed(vnode);
		note_change(directory);
	}
	cache_unlock_directories(directory); /* freeing a large file takes a while */
	cache_put(vnode);
	return error;
}

int path_remove(struct vnode *from, const char *path, bool directory)
{
	struct walk walk;

	mutex_lock(&tree_lock);
	int error = walk_begin(&walk, from, path) ?: remove_last(&walk, directory);
	walk_end(&walk);
	mutex_unlock(&tree_lock);
	return error;
}

static bool lies_within(const struct vnode *directory, const struct vnode *ancestor)
{
	while (directory != ancestor && directory->parent)
		directory = directory->parent;
	return directory == ancestor;
}

/* Gives a vnode in `from` the name that `to` ends in, which `replaced` may have now. */
static int move(struct vnode *from, struct vnode *vnode, struct walk *to, struct vnode *replaced)
{
	bool is_directory = vnode_type(vnode) == VNODE_DIRECTORY;

	if (lies_within(to->directory, vnode))
		return -EINVAL;

	int error = replaced ? check_removable(replaced, is_directory) : 0;
	if (error)
		return error;
	mutex_unlock(&tree_lock);
	error = from->inode.filesystem->rename(&from->inode, &vnode->inode, &to->directory->inode,
	                                       to->name, replaced ? &replaced->inode : NULL);
	mutex_lock(&tree_lock);
	cache_note_renamed(vnode); /* even a failure may have changed its number */
	if (error)
		return error;
	if (replaced)
		cache_mark_removed(replaced);

	struct vnode *old_parent = vnode->parent;
	vnode->parent = vnode_hold(to->directory);
	cache_put(old_parent);
	note_change(to->directory);
	note_change(from);
	return 0;
}

static int rename_vnode(struct walk *old, struct vnode *vnode, struct walk *new, unsigned flags)
{
	struct vnode *taken = NULL;
	int error = walk_look(new, &taken);

	if (error == -ENOENT && !new->directory->removed)
		error = 0;
	if (taken && (flags & PATH_EXCLUSIVE))
		error = -EEXIST;
	if (vnode_type(vnode) != VNODE_DIRECTORY && (old->wants_directory || new->wants_directory))
		error = -ENOTDIR;

	/* A vnode that is in its own way is being given another spelling, or the same one. */
	bool respelled = taken && taken == vnode;
	if (!error && !(respelled && names_equal(old->name, new->name)))
		error = move(old->directory, vnode, new, respelled ? NULL : taken);
	cache_unlock_directories(old->directory);
	cache_put(taken);
	return error;
}

static int rename_last(struct walk *old, struct walk *new, unsigned flags)
{
	struct vnode *vnode = NULL;

	if (old->directory->inode.filesystem != new->directory->inode.filesystem)
		return -EXDEV;
	if (walk_ends_in_dots(old) || walk_ends_in_dots(new))
		return -EBUSY;
	if (vnode_is_read_only(old->directory))
		return -EROFS;

	cache_lock_directories(old->directory);
	int error = walk_look(old, &vnode) ?: rename_vnode(old, vnode, new, flags);
	cache_put(vnode);
	return error;
}

/* A power cut must leave the old contents or the new, even if the program has not synced those. */
static int write_replacement(struct vnode *old_from, const char *old_path, struct vnode *new_from,
                             const char *new_path)
{
	struct vnode *vnode;

	if (path_lookup(new_from, new_path, PATH_NO_FOLLOW, &vnode))
		return 0;
	vnode_release(vnode);
	if (path_lookup(old_from, old_path, PATH_NO_FOLLOW, &vnode))
		return 0;

	int error = contents_write_back(vnode);
	vnode_release(vnode);
	return error;
}

int path_rename(struct vnode *old_from, const char *old_path, struct vnode *new_from,
                const char *new_path, unsigned flags)
{
	struct walk old, new;
	int error = write_replacement(old_from, old_path, new_from, new_path);

	if (error)
		return error;
	mutex_lock(&tree_lock);
	error = walk_begin(&old, old_from, old_path);
	if (!error) {
		error = walk_begin(&new, new_from, new_path) ?: rename_last(&old, &new, flags);
		walk_end(&new);
	}
	walk_end(&old);
	mutex_unlock(&tree_lock);
	return error;
}

/* A directory's name, which `entry` may be used to hold. NULL if it cannot be found. */
static const char *name_in_parent(const struct vnode *directory, struct directory_entry *entry)
{
	uint32_t position = 0;

	if (mount_name(directory) || directory->removed)
		return mount_name(directory);
	while (next_entry(directory->parent, &position, entry) > 0) {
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
	long length = file->removed ? -ENOENT : path_of_directory(file, buffer, size);

	return length == -ENOENT ? path_of_removed(file, buffer, size) : length;
}
