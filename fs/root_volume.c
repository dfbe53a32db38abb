/* The EROFS image that holds the packages. */
#include "fs/cache.h"
#include "fs/erofs/vnodes.h"
#include "fs/mount.h"
#include "kernel/bootargs.h"
#include "kernel/log.h"
#include "lib/format.h"
#include "lib/text.h"

/* A disk with partitions may keep a superblock from the time when it had none. */
static bool try_device(struct block_device *device, struct inode *root)
{
	return !block_has_partitions(device) && erofs_attach(device, root);
}

/* The image that root= names, or else the first. */
static struct block_device *attach(struct inode *root)
{
	struct block_device *device, *named = NULL;
	char choice[2 * BLOCK_NAME_SIZE];

	text_copy_lower(choice, bootarg("root") ?: "auto", sizeof(choice));
	if (strcmp(choice, "off") == 0)
		return NULL;
	if (strcmp(choice, "auto") != 0) {
		named = block_find(choice);
		if (named && try_device(named, root))
			return named;
		log_message("root=%.40s: %s; using root=auto", bootarg("root"),
		            named ? "it holds no usable EROFS image" : "no such device");
	}
	for (unsigned index = 0; (device = block_device_at(index)); index++)
		if (device != named && !device->holder && try_device(device, root))
			break;
	return device;
}

void fs_mount_root(void)
{
	static char source[sizeof("/dev/") + BLOCK_NAME_SIZE];
	struct inode inode = {0};
	const struct block_device *device = attach(&inode);

	if (!device)
		return;
	snprintf(source, sizeof(source), "/dev/%s", device->name);
	cache_allow_growth();
	mount_beneath(source, "erofs", &inode);
	log_message("/: %s, EROFS, %lu MiB", device->name,
	            device->sectors * BLOCK_SECTOR_SIZE / MIB);
}
