#include "fs/cache.h"

#include <ebb/file.h>

#include "fs/contents.h"
#include "fs/name_cache.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/log.h"
#include "kernel/memory.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"

/* Removed vnodes are numbered from here, since a new file may inherit the number that they had. */
#define FIRST_REMOVED_NUMBER (UINT64_C(1) << 62)

#define BUCKETS 4096

/* Nobody may wait for memory in the middle of a walk, so this many vnodes are kept ready. */
#define SPARES 16

/* Vnodes without pages that stay even while some are borrowed: the directories in use, mostly. */
#define EMPTIES_KEPT 128

struct mutex tree_lock;
struct fs_counters fs_counters;

static struct vnode pool[VNODE_POOL];
static struct list cached = LIST_INIT(cached); /* newest first */
static struct list spares = LIST_INIT(spares); /* the pool's first */
static unsigned spare_count;
static unsigned borrowed; /* how many of the cached vnodes are not the pool's */
static bool may_borrow;
static uint64_t removals;

static struct bucket {
	struct list vnodes;
	uint64_t last_departure;
} buckets[BUCKETS];

/* The candidates for giving up, oldest first. Reclaim adds to them, and takes no tree lock. */
static struct {
	struct spinlock lock;
	struct list vnodes;
	unsigned count;
	struct condition too_many;
} empties = {.vnodes = LIST_INIT(empties.vnodes)};

static bool is_borrowed(const struct vnode *vnode)
{
	return (uintptr_t)vnode - (uintptr_t)pool >= sizeof(pool);
}

static bool has_pages(const struct vnode *vnode)
{
	return vnode->pages && ebb_file_resident(vnode->pages);
}

static struct bucket *bucket_of(const struct inode *inode)
{
	return &buckets[(inode->status.number * UINT64_C(2654435761) >> 16) % BUCKETS];
}

static void add_spare(struct vnode *vnode)
{
	if (is_borrowed(vnode) && spare_count >= SPARES) {
		kfree(vnode);
		return;
	}
	(is_borrowed(vnode) ? list_append : list_prepend)(&spares, &vnode->link);
	spare_count++;
}

void cache_init(void)
{
	for (unsigned i = 0; i < BUCKETS; i++)
		list_init(&buckets[i].vnodes);
	for (unsigned i = 0; i < VNODE_POOL; i++)
		add_spare(&pool[i]);
}

/* Puts a vnode on the list of empties, unless it is there, or takes it off. */
static void list_as_empty(struct vnode *vnode, bool is_empty)
{
	spin_lock(&empties.lock);
	bool is_listed = !list_is_empty(&vnode->empty_link);

	if (is_empty && !is_listed)
		list_append(&empties.vnodes, &vnode->empty_link);
	else if (!is_empty)
		list_remove(&vnode->empty_link);
	empties.count += is_empty - is_listed;
	spin_unlock(&empties.lock);
}

/* The oldest of the empties if there are too many, or else NULL. */
static struct vnode *surplus_empty(void)
{
	struct vnode *vnode = NULL;

	spin_lock(&empties.lock);
	if (empties.count > EMPTIES_KEPT && __atomic_load_n(&borrowed, __ATOMIC_RELAXED))
		vnode = list_first(&empties.vnodes, struct vnode, empty_link);
	spin_unlock(&empties.lock);
	return vnode;
}

void cache_note_emptied(struct vnode *vnode)
{
	list_as_empty(vnode, true);
	if (surplus_empty())
		condition_signal(&empties.too_many);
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

/* Ends an idle vnode, removed or clean. Its reference to its parent passes to the caller. */
static struct vnode *destroy(struct vnode *vnode)
{
	struct vnode *parent = vnode->parent;

	if (inode_is_in_memory(&vnode->inode)) {
		discard(vnode);
		return parent;
	}
	list_remove(&vnode->link);
	list_remove(&vnode->bucket_link);
	if (vnode->removed)
		discard(vnode);
	else if (vnode->pages)
		ebb_file_destroy(vnode->pages);
	kfree(vnode->target);
	list_as_empty(vnode, false);
	name_cache_forget(vnode);
	borrowed -= is_borrowed(vnode);
	fs_counters.vnodes--;
	bucket_of(&vnode->inode)->last_departure = cache_departures();
	add_spare(vnode);
	return parent;
}

void cache_put(struct vnode *vnode)
{
	ASSERT(mutex_is_held(&tree_lock));
	while (vnode && drop_reference(vnode) == 0) {
		if (!vnode->removed && !inode_is_generated(&vnode->inode)) {
			if (!has_pages(vnode) && !inode_is_in_memory(&vnode->inode))
				list_as_empty(vnode, true);
			return;
		}
		vnode = destroy(vnode);
	}
}

static bool is_idle(const struct vnode *vnode)
{
	return vnode->references == 0 && !vnode->removed;
}

/* False if there are not too many empties. One that has to stay is listed again when it is put. */
static bool trim_one(void)
{
	struct vnode *vnode = surplus_empty();

	if (!vnode)
		return false;
	list_as_empty(vnode, false);
	if (is_idle(vnode) && !has_pages(vnode) && contents_are_clean(vnode))
		cache_put(destroy(vnode));
	return true;
}

static void trim_for_ever(void *unused)
{
	(void)unused;
	for (;;) {
		uint32_t ticket = condition_ticket(&empties.too_many);

		mutex_lock(&tree_lock);
		bool trimmed = trim_one();
		mutex_unlock(&tree_lock);
		if (!trimmed)
			condition_wait(&empties.too_many, ticket, NO_DEADLINE,
			               WAIT_UNINTERRUPTIBLE);
	}
}

void cache_allow_growth(void)
{
	if (!may_borrow)
		thread_start_essential("vnodes", PRIORITY_SYSTEM, trim_for_ever, NULL);
	may_borrow = true;
}

void cache_restock(void)
{
	while (trim_one())
		continue;
	while (may_borrow && spare_count < SPARES) {
		mutex_unlock(&tree_lock);
		struct vnode *vnode = kmalloc(sizeof(*vnode));
		mutex_lock(&tree_lock);
		if (!vnode)
			return;
		add_spare(vnode);
	}
}

static bool is_writable(struct vnode *vnode)
{
	return !vnode->unwritable;
}

/* Of the idle vnodes that qualify, the one that came first, or NULL. */
static struct vnode *choose_victim(bool (*qualifies)(struct vnode *vnode))
{
	for (struct list *link = cached.previous; link != &cached; link = link->previous) {
		struct vnode *vnode = container_of(link, struct vnode, link);

		if (is_idle(vnode) && qualifies(vnode))
			return vnode;
	}
	return NULL;
}

/* Whether there is a spare vnode, or one can be had without waiting. */
static bool find_room(void)
{
	struct vnode *victim = spare_count ? NULL : choose_victim(contents_are_clean);

	if (victim)
		cache_put(destroy(victim));
	return spare_count > 0;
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
	list_for_each(vnode, &bucket_of(inode)->vnodes, struct vnode, bucket_link) {
		if (vnode->inode.status.number == inode->status.number &&
		    vnode->inode.filesystem == inode->filesystem)
			return vnode;
	}
	return NULL;
}

/* Makes a spare vnode the one of an inode. */
static struct vnode *load(const struct inode *inode, struct vnode *parent)
{
	struct vnode *vnode = container_of(spares.next, struct vnode, link);

	list_remove(&vnode->link);
	spare_count--;
	*vnode = (struct vnode){.inode = *inode, .parent = parent ? vnode_hold(parent) : NULL};
	list_prepend(&cached, &vnode->link);
	list_prepend(&bucket_of(inode)->vnodes, &vnode->bucket_link);
	list_init(&vnode->empty_link);
	borrowed += is_borrowed(vnode);
	fs_counters.vnode_misses++;
	fs_counters.vnodes++;
	return vnode;
}

struct vnode *cache_use(struct vnode *vnode)
{
	list_as_empty(vnode, false);
	return vnode_hold(vnode);
}

void cache_set_parent(struct vnode *vnode, struct vnode *directory)
{
	struct vnode *old_parent = vnode->parent;

	vnode->parent = vnode_hold(directory);
	cache_put(old_parent);
}

int cache_get(struct vnode *directory, const struct inode *inode, struct vnode **vnode)
{
	static struct log_limit limit;
	struct vnode *found;

	ASSERT(mutex_is_held(&tree_lock));
	if (inode_is_in_memory(inode)) {
		*vnode = vnode_hold(inode->own_vnode);
		cache_set_parent(*vnode, directory); /* its other names may have gone */
		return 0;
	}
	while (!(found = find_cached(inode)) && !find_room())
		if (!write_one_back())
			return -ENFILE;
	if (found && vnode_type(found) == VNODE_DIRECTORY && found->parent != directory) {
		log_limited(&limit, "fs: damaged volume: a directory lies inside itself, or in two "
		                    "places; check it with fsck");
		return -EIO;
	}
	fs_counters.vnode_hits += found != NULL;
	*vnode = cache_use(found ?: load(inode, directory));
	return 0;
}

void cache_note_renamed(struct vnode *vnode)
{
	if (inode_is_in_memory(&vnode->inode))
		return;
	list_remove(&vnode->bucket_link);
	list_prepend(&bucket_of(&vnode->inode)->vnodes, &vnode->bucket_link);
	name_cache_forget(vnode);
}

void cache_mark_removed(struct vnode *vnode)
{
	if (inode_is_in_memory(&vnode->inode)) {
		vnode->removed = vnode->inode.status.links == 0;
		return;
	}
	vnode->removed = true;
	vnode->inode.status.links = 0;
	vnode->inode.status.number = FIRST_REMOVED_NUMBER + removals++;
	cache_note_renamed(vnode);
}

uint64_t cache_departures(void)
{
	return fs_counters.vnode_misses - fs_counters.vnodes;
}

bool cache_may_have_left(const struct inode *inode, uint64_t then)
{
	return bucket_of(inode)->last_departure > then;
}

struct vnode *cache_next(struct vnode *previous)
{
	struct list *link = previous ? previous->link.next : cached.next;
	struct vnode *next =
		link == &cached ? NULL : vnode_hold(container_of(link, struct vnode, link));

	cache_put(previous);
	return next;
}
