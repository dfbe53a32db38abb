#include "fs/walk.h"

#include "fs/cache.h"
#include "fs/mount.h"
#include "fs/name_cache.h"
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/panic.h"

/* The vnode that a name leads to without a search of the directory, if it is such a name. */
static struct vnode *special_name(struct vnode *directory, struct name name)
{
	if (name.length == 0 || name_is(name, "."))
		return directory;
	if (name_is(name, ".."))
		return directory->parent ?: directory;
	return mount_find(directory, name);
}

/*
 * Reads an inode from a directory. If its vnode has left the cache meanwhile, that may have been
 * after a change that came too late to be read.
 */
static int find(struct vnode *directory, struct name name, struct inode *inode)
{
	uint64_t departures;
	int error;

	do {
		departures = cache_departures();
		mutex_unlock(&tree_lock);
		error = directory->inode.filesystem->find(&directory->inode, name, inode);
		mutex_lock(&tree_lock);
	} while (!error && cache_may_have_left(inode, departures));
	return error;
}

/* A directory in memory is as quick to search as the name cache. */
static bool has_cached_names(const struct vnode *directory)
{
	return !inode_is_generated(&directory->inode) && !inode_is_in_memory(&directory->inode);
}

static int search(struct vnode *directory, struct name name, struct vnode **found)
{
	struct inode inode = {0};
	bool locked = cache_lock_directories(directory);
	int error = directory->removed ? -ENOENT : find(directory, name, &inode);

	fs_counters.name_misses += has_cached_names(directory);
	if (!error)
		error = cache_get(directory, &inode, found);
	if ((!error || error == -ENOENT) && has_cached_names(directory))
		name_cache_enter(directory, name, error ? NULL : *found);
	if (locked)
		cache_unlock_directories(directory);
	return error;
}

static int ordinary_name(struct vnode *directory, struct name name, struct vnode **found)
{
	struct vnode *vnode;

	if (name.length > NAME_LIMIT)
		return -ENAMETOOLONG;
	if (directory->removed)
		return -ENOENT;
	if (!name_cache_find(directory, name, &vnode))
		return search(directory, name, found);
	fs_counters.name_hits++;
	if (!vnode)
		return -ENOENT;
	fs_counters.vnode_hits++;
	*found = cache_use(vnode);
	return 0;
}

static void enter(struct walk *walk, struct vnode *directory)
{
	vnode_hold(directory);
	cache_unlock_directories(walk->directory);
	cache_put(walk->directory);
	walk->directory = directory;
}

struct vnode *walk_uncovered(struct vnode *vnode)
{
	return vnode->upper ?: vnode;
}

int walk_look(struct walk *walk, struct vnode **found)
{
	ASSERT(walk->directory && mutex_is_held(&tree_lock));
	if (walk->directory->upper)
		enter(walk, walk->directory->upper);

	struct vnode *vnode = special_name(walk->directory, walk->name);
	if (vnode) {
		*found = vnode_hold(walk_uncovered(vnode));
		return 0;
	}

	int error = ordinary_name(walk->directory, walk->name, found);
	if (error != -ENOENT || !walk->directory->lower)
		return error;
	enter(walk, walk->directory->lower);
	return ordinary_name(walk->directory, walk->name, found);
}

int walk_jump(struct vnode **vnode)
{
	struct vnode *link = *vnode;

	if (vnode_type(link) != VNODE_SYMLINK || !inode_is_generated(&link->inode))
		return 0;
	mutex_unlock(&tree_lock);
	int error = link->inode.filesystem->follow(&link->inode, vnode);
	mutex_lock(&tree_lock);
	cache_put(link);
	return error;
}

/* Makes `path` the next thing to walk. */
static int push(struct walk *walk, struct name path)
{
	if (path.length == 0)
		return -ENOENT;
	if (path.text[0] == '/')
		enter(walk, mount_root());
	walk->rest[walk->depth++] = path;
	return 0;
}

/* Reads a link's target from its disk, to be kept with the vnode. */
static int load_target(struct vnode *link)
{
	size_t size = link->inode.status.size;

	mutex_unlock(&tree_lock);
	char *target = kmalloc(size + 1);
	long length =
		target ? link->inode.filesystem->read_link(&link->inode, target, size) : -ENOMEM;
	mutex_lock(&tree_lock);

	if (length < 0 || link->target)
		kfree(target);
	else
		link->inode.target = link->target = target;
	return (int)MIN(length, 0);
}

static int push_link(struct walk *walk, struct vnode *link)
{
	if (walk->links == WALK_LINK_LIMIT)
		return -ELOOP;
	walk->followed[walk->links++] = vnode_hold(link);

	int error = link->inode.target ? 0 : load_target(link);

	return error ?: push(walk, (struct name){link->inode.target, link->inode.status.size});
}

/* Takes the next component in hand, and returns whether it is the last. */
static bool take_component(struct walk *walk)
{
	walk->name = name_take(&walk->rest[walk->depth - 1]);
	while (walk->name.length == 0 && walk->depth > 1)
		walk->name = name_take(&walk->rest[--walk->depth - 1]);

	walk->wants_directory = false;
	for (unsigned level = 0; level < walk->depth; level++) {
		struct name rest = walk->rest[level];

		walk->wants_directory |= rest.length > 0;
		if (name_take(&rest).length > 0)
			return false;
	}
	return true;
}

/* Goes into the directory, or through the symbolic link, that the component in hand names. */
static int descend(struct walk *walk)
{
	struct vnode *vnode;
	int error = walk_look(walk, &vnode) ?: walk_jump(&vnode);

	if (error)
		return error;
	if (vnode_type(vnode) == VNODE_DIRECTORY)
		enter(walk, vnode);
	else
		error = vnode_type(vnode) == VNODE_SYMLINK ? push_link(walk, vnode) : -ENOTDIR;
	cache_put(vnode);
	return error;
}

static int walk_to_last(struct walk *walk)
{
	int error = vnode_type(walk->directory) == VNODE_DIRECTORY ? 0 : -ENOTDIR;

	while (!error && !take_component(walk))
		error = descend(walk);
	return error;
}

int walk_begin(struct walk *walk, struct vnode *from, const char *path)
{
	walk->directory = vnode_hold(from ?: mount_root());
	walk->depth = 0;
	walk->links = 0;

	int error = push(walk, name_of(path)) ?: walk_to_last(walk);

	/* Files in memory have vnodes of their own, and removing them must not wait for memory. */
	if (!inode_is_in_memory(&walk->directory->inode))
		cache_restock();
	return error;
}

int walk_follow(struct walk *walk, struct vnode *link)
{
	return push_link(walk, link) ?: walk_to_last(walk);
}

bool walk_ends_in_dots(const struct walk *walk)
{
	return walk->name.length == 0 || name_is(walk->name, ".") || name_is(walk->name, "..");
}

int walk_read_entry(struct vnode *directory, uint32_t *position, struct directory_entry *entry)
{
	mutex_unlock(&tree_lock);
	int result = directory->inode.filesystem->next(&directory->inode, position, entry);
	mutex_lock(&tree_lock);
	return result;
}

void walk_end(struct walk *walk)
{
	cache_unlock_directories(walk->directory);
	cache_put(walk->directory);
	while (walk->links)
		cache_put(walk->followed[--walk->links]);
}
