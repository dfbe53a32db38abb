#include "fs/devices.h"

#include "drivers/block/block.h"
#include "fs/filesystem.h"
#include "lib/errno.h"
#include "lib/text.h"

/* A device's inode number is its device number; these are the directories'. */
enum {
	ROOT = 1,
	SHARED_MEMORY, /* a mount point */
	DESCRIPTORS,
};

static const struct {
	const char *name;
	uint32_t number;
} entries[] = {
	{"console", DEVICE_CONSOLE},  {"fd", DESCRIPTORS},
	{"full", DEVICE_FULL},        {"null", DEVICE_NULL},
	{"random", DEVICE_RANDOM},    {"stderr", DEVICE_DESCRIPTOR + 2},
	{"stdin", DEVICE_DESCRIPTOR}, {"stdout", DEVICE_DESCRIPTOR + 1},
	{"tty", DEVICE_TTY},          {"urandom", DEVICE_URANDOM},
	{"zero", DEVICE_ZERO},        {"shm", SHARED_MEMORY},
};

static const struct filesystem device_filesystem;

const char *devices_disk_name(unsigned number)
{
	const struct block_device *disk = block_device_at(number - DEVICE_DISK);

	return disk ? disk->name : NULL;
}

/* The entries of /dev are those of the table, and then the disks. Returns NULL past the last. */
static const char *entry_at(uint32_t position, uint32_t *number)
{
	if (position < ARRAY_SIZE(entries)) {
		*number = entries[position].number;
		return entries[position].name;
	}
	*number = DEVICE_DISK + position - ARRAY_SIZE(entries);
	return devices_disk_name(*number);
}

static enum vnode_type type_of(uint32_t number)
{
	if (devices_disk_name(number))
		return VNODE_DISK;
	return number <= DESCRIPTORS ? VNODE_DIRECTORY : VNODE_DEVICE;
}

static int describe(uint32_t number, struct inode *inode)
{
	bool is_device = type_of(number) != VNODE_DIRECTORY;

	inode->filesystem = &device_filesystem;
	inode->status = (struct vnode_status){
		.type = type_of(number),
		.permissions = is_device ? 0666 : 0755,
		.links = 1,
		.volume = VOLUME_DEVICES,
		.device = is_device ? number : 0,
		.number = number,
	};
	return 0;
}

static void get_status(struct volume_status *status)
{
	*status = (struct volume_status){.magic = TMPFS_MAGIC, .block_size = PAGE_SIZE};
}

static int find_descriptor(struct name name, struct inode *found)
{
	uint32_t descriptor = 0;

	for (size_t i = 0; i < name.length; i++) {
		descriptor = descriptor * 10 + (name.text[i] - '0');
		if (!is_digit(name.text[i]) || descriptor >= DEVICE_DESCRIPTORS)
			return -ENOENT;
	}
	return describe(DEVICE_DESCRIPTOR + descriptor, found);
}

static int find(struct inode *directory, struct name name, struct inode *found)
{
	const char *candidate;
	uint32_t number;

	if (directory->status.number == DESCRIPTORS)
		return find_descriptor(name, found);
	for (uint32_t i = 0; (candidate = entry_at(i, &number)); i++) {
		if (name_is(name, candidate))
			return describe(number, found);
	}
	return -ENOENT;
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *entry)
{
	uint32_t number;
	const char *name = entry_at(*position, &number);

	if (directory->status.number != ROOT || !name)
		return 0;
	entry->number = number;
	entry->type = type_of(number);
	text_copy(entry->name, name, sizeof(entry->name));
	++*position;
	return 1;
}

static const struct filesystem device_filesystem = {
	.get_status = get_status,
	.find = find,
	.next = next,
};

void devices_attach(struct inode *root)
{
	describe(ROOT, root);
}
