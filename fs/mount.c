#include "fs/mount.h"

#include "fs/cache.h"
#include "fs/devices.h"
#include "fs/initrd/vnodes.h"
#include "fs/path.h"
#include "fs/tmpfs/tmpfs.h"
#include "kernel/log.h"
#include "lib/errno.h"
#include "lib/panic.h"
#include "lib/text.h"

#define MOUNT_LIMIT       12
#define UNION_DEPTH_LIMIT 32 /* deeper directories of the initrd hide the lower ones */
#define MOUNT_PATH_LIMIT  32

/* The directories that / has whatever the initrd holds. */
static const char *const mount_points[] = {"dev", "boot", "proc", "sys", "tmp", NULL};

static struct mount mounts[MOUNT_LIMIT];
static unsigned mount_count;

const struct mount *mount_at(unsigned index)
{
	return index < mount_count ? &mounts[index] : NULL;
}

struct vnode *mount_root(void)
{
	return mounts[0].root;
}

static const char *last_component(const char *path)
{
	return strrchr(path, '/') + 1;
}

struct vnode *mount_find(const struct vnode *directory, struct name name)
{
	for (unsigned i = 1; i < mount_count; i++) {
		struct vnode *root = mounts[i].root;

		if (root->parent == directory && name_is(name, last_component(mounts[i].path)))
			return root;
	}
	return NULL;
}

const char *mount_name(const struct vnode *directory)
{
	for (unsigned i = 1; i < mount_count; i++) {
		if (mounts[i].root == directory)
			return last_component(mounts[i].path);
	}
	return NULL;
}

/* The directory that holds a mount point, with a reference. */
static struct vnode *parent_of(const char *path)
{
	char text[MOUNT_PATH_LIMIT];
	struct vnode *parent;

	text_copy(text, path, MIN(sizeof(text), (size_t)(last_component(path) - path + 1)));

	int error = path_lookup(NULL, text, 0, &parent);
	ASSERT(!error);
	return parent;
}

struct vnode *mount_add(const char *path, const char *source, const char *type,
                        const struct inode *root)
{
	struct vnode *parent = *last_component(path) ? parent_of(path) : NULL;
	struct mount mount = {.path = path, .source = source, .type = type};

	mutex_lock(&tree_lock);
	int error = cache_get(parent, root, &mount.root);
	ASSERT(!error && mount_count < MOUNT_LIMIT);
	mounts[mount_count++] = mount;
	cache_put(parent);
	mutex_unlock(&tree_lock);
	return mount.root;
}

/*
 * Where a name leads, with a reference, if that is a directory of the same volume; or NULL. A link
 * on the disk may lead to a union that has been made already, and then means its lower half.
 */
static struct vnode *subdirectory(struct vnode *directory, const char *name, unsigned flags)
{
	struct vnode *found;

	if (path_lookup(directory, name, flags, &found) != 0)
		return NULL;

	struct vnode *half = found->lower ?: found;
	bool suits = vnode_type(half) == VNODE_DIRECTORY &&
	             half->inode.status.volume == directory->inode.status.volume;

	if (suits)
		vnode_hold(half);
	vnode_release(found);
	return suits ? half : NULL;
}

/*
 * Makes a union of two directories, and keeps the references to them. Those within come first,
 * while the lower one's names are not yet hidden.
 */
/* NOLINTNEXTLINE(misc-no-recursion): UNION_DEPTH_LIMIT bounds it */
static void unite(struct vnode *upper, struct vnode *lower, bool same_path, unsigned depth)
{
	static struct directory_entry entry;
	uint64_t position = DOT_ENTRIES;

	while (depth < UNION_DEPTH_LIMIT && vnode_read_directory(upper, &position, &entry) > 0) {
		struct vnode *above = subdirectory(upper, entry.name, PATH_NO_FOLLOW);

		if (!above)
			continue;

		struct vnode *direct = subdirectory(lower, entry.name, PATH_NO_FOLLOW);
		struct vnode *below = direct ?: subdirectory(lower, entry.name, 0);

		if (below)
			unite(above, below, same_path && direct, depth + 1);
		else
			vnode_release(above);
	}
	upper->lower = lower;
	if (same_path)
		lower->upper = upper;
}

void mount_beneath(const char *source, const char *type, const struct inode *root)
{
	unite(mount_root(), mount_add("/", source, type, root), true, 0);
}

void fs_get_counters(struct fs_counters *counters)
{
	*counters = fs_counters;
}

static void mount_tmp(void)
{
	struct vnode *covered;
	struct directory_entry entry;
	uint64_t position = DOT_ENTRIES;
	int error = path_lookup(NULL, "/tmp", 0, &covered);

	ASSERT(!error);
	if (vnode_read_directory(covered, &position, &entry) > 0)
		log_message("initrd: the tmpfs at /tmp hides its /tmp/%.40s; put that elsewhere",
		            entry.name);
	vnode_release(covered);
	tmpfs_mount("/tmp", VOLUME_TMP);
}

void fs_init(const void *initrd, size_t size)
{
	struct inode inode = {0};

	cache_init();
	initrd_attach(initrd, size, mount_points, &inode);
	mount_add("/", "rootfs", "rootfs", &inode);
	devices_attach(&inode);
	mount_add("/dev", "devtmpfs", "devtmpfs", &inode);
	tmpfs_mount("/dev/shm", VOLUME_SHM);
	mount_tmp();
}
