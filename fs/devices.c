#include "fs/devices.h"

#include "fs/filesystem.h"
#include "lib/errno.h"
#include "lib/text.h"

#define TMPFS_MAGIC 0x01021994

/* A device's inode number is its device number; these are the two directories'. */
enum {
	ROOT = 1,
	DESCRIPTORS = 2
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
	{"zero", DEVICE_ZERO},
};

static const struct filesystem device_filesystem;

static enum vnode_type type_of(uint32_t number)
{
	return number <= DESCRIPTORS ? VNODE_DIRECTORY : VNODE_DEVICE;
}

static int describe(uint32_t number, struct inode *inode)
{
	bool is_device = type_of(number) == VNODE_DEVICE;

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
	if (directory->status.number == DESCRIPTORS)
		return find_descriptor(name, found);
	for (size_t i = 0; i < ARRAY_SIZE(entries); i++) {
		if (name_is(name, entries[i].name))
			return describe(entries[i].number, found);
	}
	return -ENOENT;
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *entry)
{
	if (directory->status.number != ROOT || *position >= ARRAY_SIZE(entries))
		return 0;
	entry->number = entries[*position].number;
	entry->type = type_of(entry->number);
	text_copy(entry->name, entries[(*position)++].name, sizeof(entry->name));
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
