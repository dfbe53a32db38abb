/* The FAT volume at /boot, and keeping it up to date with the cache. */
#include "fs/cache.h"
#include "fs/contents.h"
#include "fs/fat/vnodes.h"
#include "fs/mount.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"

/* How long a change may stay in memory alone: what pulling the plug can cost. */
#define SYNC_PERIOD_NS (30 * NS_PER_SECOND)

static struct vnode *boot; /* NULL if there is no volume */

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
	if (!boot)
		return 0;

	ebb_volume_clean(boot->inode.volume);

	int error = write_back_all();
	int flush_error = vnode_sync(boot);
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
	boot = mount_add("/boot", "boot", "vfat", &inode);
	cache_allow_growth();

	struct thread *syncer = thread_create("syncer", PRIORITY_USER, sync_periodically, NULL);
	if (syncer)
		thread_start(syncer);
}
