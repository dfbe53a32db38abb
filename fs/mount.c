#include "fs/mount.h"

#include "fs/cache.h"
#include "fs/contents.h"
#include "fs/devices.h"
#include "fs/fat/vnodes.h"
#include "fs/initrd/vnodes.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/panic.h"

/* How long a change may stay in memory alone: what pulling the plug can cost. */
#define SYNC_PERIOD_NS (30 * NS_PER_SECOND)

enum {
	MOUNT_DEV,
	MOUNT_BOOT,
	MOUNTS
};

static const char *const names[MOUNTS + 1] = {[MOUNT_DEV] = "dev", [MOUNT_BOOT] = "boot"};
static struct vnode *mounted[MOUNTS];
static struct vnode *root;

struct vnode *mount_root(void)
{
	return root;
}

struct vnode *mount_find(struct name name)
{
	for (unsigned i = 0; i < MOUNTS; i++) {
		if (name_is(name, names[i]))
			return mounted[i];
	}
	return NULL;
}

const char *mount_name(const struct vnode *directory)
{
	for (unsigned i = 0; i < MOUNTS; i++) {
		if (mounted[i] == directory)
			return names[i];
	}
	return NULL;
}

void fs_get_counters(struct fs_counters *counters)
{
	*counters = fs_counters;
}

/* Gives a file system's root directory a vnode, whose reference is kept for ever. */
static void mount(const struct inode *inode, struct vnode **vnode)
{
	mutex_lock(&tree_lock);
	int error = cache_get(root, inode, vnode);
	mutex_unlock(&tree_lock);
	ASSERT(!error);
}

void fs_init(const void *initrd, size_t size)
{
	struct inode inode = {0};

	cache_init();
	initrd_attach(initrd, size, names, &inode);
	mount(&inode, &root);
	devices_attach(&inode);
	mount(&inode, &mounted[MOUNT_DEV]);
}

/* Writes back each cached vnode, without the tree lock. Returns the first error. */
static int write_back_all(void)
{
	int first_error = 0;

	mutex_lock(&tree_lock);
	for (struct vnode *vnode = cache_next(NULL); vnode; vnode = cache_next(vnode)) {
		mutex_unlock(&tree_lock);
		int error = contents_write_back(vnode);
		first_error = first_error ?: error;
		mutex_lock(&tree_lock);
	}
	mutex_unlock(&tree_lock);
	return first_error;
}

int fs_sync(void)
{
	if (!mounted[MOUNT_BOOT])
		return 0;

	ebb_volume_clean(mounted[MOUNT_BOOT]->inode.volume);

	int error = write_back_all();
	int flush_error = vnode_sync(mounted[MOUNT_BOOT]);
	return error ?: flush_error;
}

static void sync_periodically(void *unused)
{
	int previous_error = 0;

	(void)unused;
	for (;;) {
		sleep_ns(SYNC_PERIOD_NS);

		int error = fs_sync();
		if (error && !previous_error)
			log_message("/boot: changes cannot be written: %s", error_text(error));
		previous_error = error;
	}
}

void fs_mount_boot(void)
{
	struct inode inode = {0};

	if (!fat_attach("/boot", &inode))
		return;
	mount(&inode, &mounted[MOUNT_BOOT]);
	cache_allow_growth();

	struct thread *syncer = thread_create("syncer", PRIORITY_USER, sync_periodically, NULL);
	if (syncer)
		thread_start(syncer);
}
