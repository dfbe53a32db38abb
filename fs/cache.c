#include "fs/cache.h"

#include <ebb/file.h>

#include "fs/contents.h"
#include "fs/name_cache.h"
#include "kernel/log.h"
#include "lib/errno.h"
#include "lib/panic.h"

/* Removed vnodes are numbered from here, since a new file may inherit the number that they had. */
#define FIRST_REMOVED_NUMBER (UINT64_C(1) << 62)

struct mutex tree_lock;
struct fs_counters fs_counters;

/* Searched from end to end, but only when the name cache has missed and a directory was read. */
static struct vnode pool[VNODE_LIMIT];
static uint64_t uses;

static bool is_used(const struct vnode *vnode)
{
	return vnode->inode.filesystem != NULL;
}

static uint32_t drop_reference(struct vnode *vnode)
{
	return __atomic_sub_fetch(&vnode->references, 1, __ATOMIC_ACQ_REL);
}

bool cache_lock_directories(const struct vnode *vnode)
{
	struct mutex *lock = vnode->inode.filesystem->directory_lock;

	if (!lock || mutex_is_held(lock))
		return false;
	mutex_unlock(&tree_lock);
	mutex_lock(lock);
	mutex_lock(&tree_lock);
	return true;
}

void cache_unlock_directories(const struct vnode *vnode)
{
	struct mutex *lock = vnode->inode.filesystem->directory_lock;

	if (lock && mutex_is_held(lock))
		mutex_unlock(lock);
}

/* Nobody can find a removed vnode, so the tree need not wait while its file goes. */
static void discard(struct vnode *vnode)
{
	mutex_unlock(&tree_lock);
	if (vnode->pages)
		ebb_file_destroy(vnode->pages);
	if (vnode->inode.filesystem->discard(&vnode->inode) < 0)
		log_detail("fs: the space of a removed file could not be freed");
	mutex_lock(&tree_lock);
}

/* Returns an idle vnode, removed or clean, to the pool. Its reference to its parent passes to the
 * caller. */
static struct vnode *destroy(struct vnode *vnode)
{
	struct vnode *parent = vnode->parent;

	if (vnode->removed)
		discard(vnode);
	else if (vnode->pages)
		ebb_file_destroy(vnode->pages);
	name_cache_forget(vnode);
	*vnode = (struct vnode){0};
	fs_counters.vnodes--;
	return parent;
}

void cache_put(struct vnode *vnode)
{
	ASSERT(mutex_is_held(&tree_lock));
	while (vnode && drop_reference(vnode) == 0 && vnode->removed)
		vnode = destroy(vnode);
}

static bool is_writable(struct vnode *vnode)
{
	return !vnode->unwritable;
}

/* An unused vnode if there is one, or else the longest idle of those that qualify, or NULL. */
static struct vnode *choose_victim(bool (*qualifies)(struct vnode *vnode))
{
	struct vnode *oldest = NULL;

	for (struct vnode *vnode = pool; vnode < pool + VNODE_LIMIT; vnode++) {
		if (!is_used(vnode))
			return vnode;
		if (vnode->references == 0 && !vnode->removed &&
		    (!oldest || vnode->last_use < oldest->last_use) && qualifies(vnode))
			oldest = vnode;
	}
	return oldest;
}

/* An unused vnode, if one can be had without waiting. */
static struct vnode *find_room(void)
{
	struct vnode *victim = choose_victim(contents_are_clean);

	if (victim && is_used(victim))
		cache_put(destroy(victim));
	return victim;
}

/* The last resort, since the volume keeps its dirty files few. False if no vnode is idle. */
static bool write_one_back(void)
{
	struct vnode *victim = choose_victim(is_writable);

	if (!victim)
		return false;
	vnode_hold(victim);
	mutex_unlock(&tree_lock);
	contents_write_back(victim);
	mutex_lock(&tree_lock);
	cache_put(victim);
	return true;
}

int cache_make_room(void)
{
	while (!find_room())
		if (!write_one_back())
			return -ENFILE;
	return 0;
}

static struct vnode *find_cached(const struct inode *inode)
{
	for (struct vnode *vnode = pool; vnode < pool + VNODE_LIMIT; vnode++) {
		if (vnode->inode.status.number == inode->status.number &&
		    vnode->inode.filesystem == inode->filesystem)
			return vnode;
	}
	return NULL;
}

struct vnode *cache_use(struct vnode *vnode)
{
	vnode->last_use = ++uses;
	return vnode_hold(vnode);
}

int cache_get(struct vnode *directory, const struct inode *inode, struct vnode **vnode)
{
	static struct log_limit limit;
	struct vnode *parent = inode->status.type == VNODE_DIRECTORY ? directory : NULL;
	struct vnode *found, *room = NULL;

	ASSERT(mutex_is_held(&tree_lock));
	while (!(found = find_cached(inode)) && !(room = find_room()))
		if (!write_one_back())
			return -ENFILE;
	if (found && found->parent != parent) {
		log_limited(&limit, "fs: damaged volume: a directory lies inside itself, or in two "
		                    "places; repair it with fsck.fat");
		return -EIO;
	}
	if (found) {
		fs_counters.vnode_hits++;
	} else {
		found = room;
		found->inode = *inode;
		found->parent = parent ? vnode_hold(parent) : NULL;
		fs_counters.vnode_misses++;
		fs_counters.vnodes++;
	}
	*vnode = cache_use(found);
	return 0;
}

void cache_mark_removed(struct vnode *vnode)
{
	vnode->removed = true;
	vnode->inode.status.links = 0;
	vnode->inode.status.number = FIRST_REMOVED_NUMBER + (vnode - pool);
	name_cache_forget(vnode);
}

struct vnode *cache_get_at(unsigned index)
{
	return is_used(&pool[index]) && !pool[index].removed ? vnode_hold(&pool[index]) : NULL;
}
