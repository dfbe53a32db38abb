/*
 * Whoever changes a directory holds its file system's directory lock, from the lookup that the
 * change depends on until the caches know of it. The tree lock is given up round each call of the
 * file system, which may wait for its disk.
 */
#include "fs/path.h"

#include "fs/cache.h"
#include "fs/contents.h"
#include "fs/name_cache.h"
#include "fs/walk.h"
#include "lib/errno.h"

static void note_change(struct vnode *directory)
{
	if (!inode_is_in_memory(&directory->inode))
		name_cache_forget_absent(directory);
	mutex_unlock(&tree_lock);
	vnode_set_modified(directory, VNODE_NOW);
	mutex_lock(&tree_lock);
}

static int check_changeable(const struct vnode *directory)
{
	if (directory->removed)
		return -ENOENT;
	return vnode_is_read_only(directory) ? -EROFS : 0;
}

/* Gives a file in memory the name that a walk ends in, which does not exist. */
static int add_name(struct walk *walk, struct vnode *vnode)
{
	struct vnode *directory = walk->directory;

	mutex_unlock(&tree_lock);
	int error = directory->inode.filesystem->link(&directory->inode, walk->name, &vnode->inode);
	mutex_lock(&tree_lock);
	if (error)
		return error;
	vnode->removed = vnode->linkable = false;
	cache_set_parent(vnode, directory);
	note_change(directory);
	return 0;
}

static int create_in_memory(struct walk *walk, const struct new_file *file, struct vnode **made)
{
	struct inode *directory = &walk->directory->inode;
	struct vnode *vnode = NULL;

	mutex_unlock(&tree_lock);
	int error = directory->filesystem->make(directory, file, &vnode);
	mutex_lock(&tree_lock);
	error = error ?: add_name(walk, vnode);
	if (error)
		cache_put(vnode);
	else
		*made = vnode;
	return error;
}

static int create_on_disk(struct walk *walk, enum vnode_type type, struct vnode **made)
{
	struct vnode *directory = walk->directory;
	struct inode inode = {0};
	int error = type == VNODE_SYMLINK || type == VNODE_PIPE ? -EPERM : cache_make_room();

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

/* Makes the last component of a walk, which does not exist. */
static int create(struct walk *walk, const struct new_file *file, struct vnode **made)
{
	int error = check_changeable(walk->directory);

	if (error)
		return error;
	return inode_is_in_memory(&walk->directory->inode) ? create_in_memory(walk, file, made)
	                                                   : create_on_disk(walk, file->type, made);
}

/*
 * Looks up the last component, and where that is a symbolic link to be followed, its target. If
 * there is none, it makes `file`, unless that is NULL.
 */
static int finish_lookup(struct walk *walk, unsigned flags, const struct new_file *file,
                         struct vnode **found)
{
	for (;;) {
		struct vnode *vnode;
		int error = walk_look(walk, &vnode);

		if (error == -ENOENT && file && cache_lock_directories(walk->directory))
			continue; /* someone else may have made it meanwhile */
		if (error == -ENOENT && file)
			return walk->wants_directory ? -EISDIR : create(walk, file, found);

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

int path_lookup_or_make(struct vnode *from, const char *path, unsigned flags,
                        const struct new_file *file, struct vnode **found)
{
	struct walk walk;

	mutex_lock(&tree_lock);
	int error = walk_begin(&walk, from, path) ?: finish_lookup(&walk, flags, file, found);
	walk_end(&walk);
	mutex_unlock(&tree_lock);
	return error;
}

int path_lookup(struct vnode *from, const char *path, unsigned flags, struct vnode **found)
{
	return path_lookup_or_make(from, path, flags, NULL, found);
}

/* Locks the directory, and checks that the last component is free to name such a file. */
static int claim_name(struct walk *walk, enum vnode_type type)
{
	struct vnode *taken = NULL;

	cache_lock_directories(walk->directory);
	int error = walk_look(walk, &taken);

	cache_put(taken);
	if (error != -ENOENT)
		return error ?: -EEXIST;
	return walk->wants_directory && type != VNODE_DIRECTORY ? -ENOENT : 0;
}

int path_make(struct vnode *from, const char *path, const struct new_file *file)
{
	struct vnode *made = NULL;
	struct walk walk;

	mutex_lock(&tree_lock);
	int error = walk_begin(&walk, from, path) ?: claim_name(&walk, file->type) ?: create(&walk, file, &made);
	cache_put(made);
	walk_end(&walk);
	mutex_unlock(&tree_lock);
	return error;
}

int path_make_nameless(struct vnode *directory, uint32_t permissions, bool linkable,
                       struct vnode **made)
{
	struct inode *inode = &directory->inode;
	struct new_file file = {.type = VNODE_FILE, .permissions = permissions};

	if (vnode_type(directory) != VNODE_DIRECTORY)
		return -ENOTDIR;

	int error = inode_is_in_memory(inode) ? inode->filesystem->make(inode, &file, made)
	                                      : -EOPNOTSUPP;

	if (error)
		return error;
	(*made)->parent = vnode_hold(directory);
	(*made)->linkable = linkable;
	return 0;
}

static bool share_a_volume(const struct vnode *one, const struct vnode *other)
{
	return one->inode.status.volume == other->inode.status.volume;
}

static int link_last(struct walk *walk, struct vnode *vnode)
{
	int error = claim_name(walk, VNODE_FILE) ?: check_changeable(walk->directory);

	if (error)
		return error;
	if (!share_a_volume(vnode, walk->directory))
		return -EXDEV;
	if (!inode_is_in_memory(&vnode->inode) || vnode_type(vnode) == VNODE_DIRECTORY)
		return -EPERM;
	return vnode->removed && !vnode->linkable ? -ENOENT : add_name(walk, vnode);
}

int path_link(struct vnode *vnode, struct vnode *from, const char *path)
{
	struct walk walk;

	mutex_lock(&tree_lock);
	int error = walk_begin(&walk, from, path) ?: link_last(&walk, vnode);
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

	int entries = walk_read_entry(vnode, &position, &entry);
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
		error = directory->inode.filesystem->unlink(&directory->inode, walk->name,
		                                            &vnode->inode);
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

/* Gives the vnode that `old` ends in the name that `to` ends in, which `replaced` may have now. */
static int move(struct walk *old, struct vnode *vnode, struct walk *to, struct vnode *replaced)
{
	struct vnode *from = old->directory;
	bool is_directory = vnode_type(vnode) == VNODE_DIRECTORY;

	if (lies_within(to->directory, vnode))
		return -EINVAL;

	int error = replaced ? check_removable(replaced, is_directory) : 0;
	if (error)
		return error;
	mutex_unlock(&tree_lock);
	error = from->inode.filesystem->rename(&from->inode, old->name, &vnode->inode,
	                                       &to->directory->inode, to->name,
	                                       replaced ? &replaced->inode : NULL);
	mutex_lock(&tree_lock);
	cache_note_renamed(vnode); /* even a failure may have changed its number */
	if (error)
		return error;
	if (replaced)
		cache_mark_removed(replaced);
	cache_set_parent(vnode, to->directory);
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
		error = move(old, vnode, new, respelled ? NULL : taken);
	cache_unlock_directories(old->directory);
	cache_put(taken);
	return error;
}

static int rename_last(struct walk *old, struct walk *new, unsigned flags)
{
	struct vnode *vnode = NULL;

	if (!share_a_volume(old->directory, new->directory))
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
