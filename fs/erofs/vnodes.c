#include "fs/erofs/vnodes.h"

#include "fs/erofs/format.h"
#include "fs/erofs/image.h"
#include "kernel/log.h"
#include "lib/errno.h"

static struct erofs_image image;

static void get_status(struct volume_status *status)
{
	*status = (struct volume_status){.magic = EROFS_MAGIC,
	                                 .block_size = image.block_bytes,
	                                 .blocks = image.bytes / image.block_bytes,
	                                 .files = image.inodes};
}

static int find(struct inode *directory, struct name name, struct inode *found)
{
	found->filesystem = directory->filesystem;
	return erofs_find(&image, directory, name, found);
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *entry)
{
	return erofs_next(&image, directory, position, entry);
}

static int read_pages(struct inode *file, uint32_t index, const struct ebb_frame *frames,
                      unsigned count)
{
	return erofs_read_pages(&image, file, index, frames, count);
}

static long read_link(const struct inode *link, char *buffer, size_t size)
{
	return erofs_read_link(&image, link, buffer, size);
}

static const struct filesystem erofs_filesystem = {
	.get_status = get_status,
	.find = find,
	.next = next,
	.read_pages = read_pages,
	.read_link = read_link,
};

bool erofs_attach(struct block_device *device, struct inode *root)
{
	const char *cause = NULL;

	if (device_cache_open(&image.cache, device) != 0)
		return false;
	root->filesystem = &erofs_filesystem;

	int error = erofs_open(&image, root, &cause);

	if (!error && block_claim(device, "/") == NULL)
		return true;
	if (error != -ENODEV)
		log_message("/: cannot mount %s: %s", device->name, error ? cause : "it is in use");
	device_cache_close(&image.cache);
	return false;
}
