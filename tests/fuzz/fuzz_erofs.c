/*
 * Any bytes as an EROFS image can be listed, searched and read without a crash, a hang or a request
 * outside the disk.
 */
#include <assert.h>

#include "fs/path.h"
#include "tests/host/fs/erofs/image_in_memory.h"

#define MOST_NODES   40
#define MOST_ENTRIES 40
#define PAGES        3

static struct inode nodes[MOST_NODES];
static size_t count;

static void list(const struct inode *directory)
{
	struct directory_entry entry;
	uint32_t position = 0;

	for (unsigned i = 0; i < MOST_ENTRIES && count < MOST_NODES &&
	                     erofs_next(&image, directory, &position, &entry) > 0;
	     i++) {
		assert(entry.name[0] != '\0' && !strchr(entry.name, '/'));
		assert(strcmp(entry.name, "..") != 0);
		count += erofs_find(&image, directory, name_of(entry.name), &nodes[count]) == 0;
	}
}

static void read_node(const struct inode *node)
{
	static uint8_t pages[PAGES * PAGE_SIZE];
	static char target[PATH_LIMIT - 1];

	if (node->status.type == VNODE_DIRECTORY) {
		list(node);
	} else if (node->status.type == VNODE_SYMLINK) {
		assert(erofs_read_link(&image, node, target, sizeof(target)) ==
		       (long)node->status.size);
	} else {
		assert(read_file_pages(node, 0, PAGES, pages) == 0);
		assert(read_file_pages(node, node->status.size / PAGE_SIZE, PAGES, pages) == 0);
	}
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *cause;

	if (open_image(data, size, &cause) != 0)
		return 0;
	nodes[0] = root;
	count = 1;
	for (size_t i = 0; i < count; i++)
		read_node(&nodes[i]);
	return 0;
}
