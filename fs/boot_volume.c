/* The FAT volume at /boot, and keeping it up to date with the cache. */
#include "fs/cache.h"
#include "fs/contents.h"
#include "fs/fat/vnodes.h"
#include "fs/mount.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "lib/format.h"
#include "lib/string.h"
#include "lib/text.h"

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
	int flush_error = fat_sync_attached();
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

/* A disk with partitions may keep a boot sector from the time when it had none. */
static struct block_device *attach_first(bool hidden, struct inode *root)
{
	struct block_device *device;

	for (unsigned index = 0; (device = block_device_at(index)); index++)
		if (device->is_hidden == hidden && !block_has_partitions(device) &&
		    fat_attach(device, "/boot", root))
			break;
	return device;
}

/* The volume that boot= names; or else the first, and a hidden one only if there is no other. */
static struct block_device *attach(struct inode *root)
{
	char choice[2 * BLOCK_NAME_SIZE];

	text_copy_lower(choice, bootarg("boot") ?: "auto", sizeof(choice));
	if (strcmp(choice, "auto") != 0) {
		struct block_device *device = block_find(choice);

		if (device && !block_has_partitions(device) && fat_attach(device, "/boot", root))
			return device;
		log_message("boot=%.40s: %s; using boot=auto", bootarg("boot"),
		            device ? "it holds no usable FAT volume" : "no such device");
	}
	return attach_first(false, root) ?: attach_first(true, root);
}

void fs_mount_boot(void)
{
	static char source[sizeof("/dev/") + BLOCK_NAME_SIZE];
	struct inode inode = {0};
	const struct block_device *device = attach(&inode);

	if (!device)
		return;
	snprintf(source, sizeof(source), "/dev/%s", device->name);
	boot = mount_add("/boot", source, "vfat", &inode);
	cache_allow_growth();

	struct thread *syncer = thread_create("syncer", PRIORITY_USER, sync_periodically, NULL);
	if (syncer)
		thread_start(syncer);
}
