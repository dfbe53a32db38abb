#include "fs/initrd/vnodes.h"

#include "fs/initrd/tree.h"
#include "kernel/log.h"
#include "lib/errno.h"

#define RAMFS_MAGIC 0x858458f6

static struct initrd_tree tree;
static const struct filesystem initrd_filesystem;

static void describe(const struct initrd_node *node, struct inode *inode)
{
	struct cpio_member member = {.mode = 0755};

	if (node->header)
		cpio_decode(node->header, &member);
	else if (node->target)
		member = (struct cpio_member){
			.mode = 0777, .data = node->target, .size = strlen(node->target)};
	if (node->type == VNODE_SYMLINK) {
		/* The kernel's own gen_init_cpio stores a terminator with the target. */
		member.size = strnlen(member.data, member.size);
		inode->target = member.data;
	}
	inode->filesystem = &initrd_filesystem;
	inode->initrd = node;
	inode->status = (struct vnode_status){
		.type = node->type,
		.permissions = member.mode & PERMISSION_BITS,
		.links = node->type == VNODE_FILE ? MAX(member.links, 1) : 1,
		.volume = VOLUME_INITRD,
		.number = node->number,
		.size = member.size,
		.modified = member.modified,
	};
}

static void get_status(struct volume_status *status)
{
	*status = (struct volume_status){.magic = RAMFS_MAGIC, .block_size = PAGE_SIZE};
}

static int find(struct inode *directory, struct name name, struct inode *found)
{
	const struct initrd_node *node = initrd_tree_find(&tree, directory->initrd, name);

	if (!node)
		return -ENOENT;
	describe(node, found);
	return 0;
}

static int next(struct inode *directory, uint32_t *position, struct directory_entry *entry)
{
	const struct initrd_node *node = directory->initrd->first_child;

	for (uint32_t index = 0; node && index < *position; index++)
		node = node->next_sibling;
	if (!node)
		return 0;
	entry->type = node->type;
	entry->number = node->number;
	memcpy(entry->name, node->name, node->name_length);
	entry->name[node->name_length] = '\0';
	++*position;
	return 1;
}

static int read_pages(struct inode *file, uint32_t index, const struct ebb_frame *frames,
                      unsigned count)
{
	struct cpio_member member;

	cpio_decode(file->initrd->header, &member);
	for (unsigned i = 0; i < count; i++) {
		size_t offset = MIN(((size_t)index + i) * PAGE_SIZE, member.size);
		size_t stored = MIN(member.size - offset, PAGE_SIZE);

		memcpy(frames[i].data, member.data + offset, stored);
		memset((char *)frames[i].data + stored, 0, PAGE_SIZE - stored);
	}
	return 0;
}

static const struct filesystem initrd_filesystem = {
	.get_status = get_status,
	.find = find,
	.next = next,
	.read_pages = read_pages,
};

void initrd_attach(const void *image, size_t size, const char *const *mount_points,
                   struct inode *root)
{
	struct cpio_reader reader = {.image = image, .size = size};

	initrd_tree_build(&tree, &reader);
	if (reader.cause && reader.offset == 0)
		log_message("initrd: not used: %s", reader.cause);
	else if (reader.cause)
		log_message("initrd: not used from byte %zu on: %s", reader.offset, reader.cause);
	initrd_tree_link_busybox(&tree);
	initrd_tree_link_mounts(&tree);
	for (; *mount_points; mount_points++)
		initrd_tree_ensure_directory(&tree, name_of(*mount_points));
	describe(&tree.root, root);
}
