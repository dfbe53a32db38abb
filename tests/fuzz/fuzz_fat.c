/*
 * Any bytes as the start of a FAT volume can be recovered, listed, read and changed without a
 * crash, a hang or a request outside the disk; and reading them writes nothing.
 */
#include <assert.h>
#include <string.h>

#include "fs/fat/table.h"
#include "fs/vnode.h"
#include "lib/base.h"
#include "tests/host/fs/fat/fat_files.h"

#define MOST_NODES   16
#define MOST_COUNTED 256 /* counting more clusters would take most of the time */

static uint8_t disk[2200 * KIB];

/* The nodes in the order in which they were found, so each after its parent. */
static struct fat_node nodes[MOST_NODES];
static struct fat_node *parents[MOST_NODES];
static size_t count;

static void list(struct fat_node *directory)
{
	struct fat_entry entry;
	uint32_t position = 0;

	while (count < MOST_NODES &&
	       fat_directory_next(&volume, directory, &position, &entry) > 0) {
		char name[NAME_LIMIT + 1];

		fat_name_to_utf8(&entry.name, name);
		assert(name[0] != '\0' && !strchr(name, '/') && strcmp(name, "..") != 0);
		if (find_node(directory, name, &nodes[count]) == 0)
			parents[count++] = directory;
	}
}

static void read_everything(void)
{
	unsigned writes = ram_disk.writes;

	count = 0;
	list(&root);
	for (size_t i = 0; i < count; i++) {
		if (fat_is_directory(&nodes[i]))
			list(&nodes[i]);
		else
			load_pages(&nodes[i], 0, 2);
	}
	fat_sync(&volume);
	assert(ram_disk.writes == writes || volume.damaged);
}

static void change(struct fat_node *parent, struct fat_node *node)
{
	struct fat_node made;

	if (fat_is_directory(node)) {
		create_node(node, "A new folder", FAT_DIRECTORY, &made);
	} else if (fat_node_resize(&volume, node, node->size % 9000 + 5000) == 0) {
		store_pages(node, 1, 1);
		fat_fill_holes(&volume, node, UINT32_MAX);
	}
	if (node != &root && rename_node(parent, node, &root, "Another name", NULL) == 0)
		remove_node(&root, node);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	size = MIN(size, sizeof(disk));
	memcpy(disk, data, size);
	ram_disk_insert(disk, sizeof(disk));
	if (mount_disk() == 0) {
		read_everything();
		while (count-- > 0 && !volume.read_only)
			change(parents[count], &nodes[count]);
		if (!volume.read_only)
			change(&root, &root);
		if (volume.clusters <= MOST_COUNTED)
			fat_table_available(&volume, &(uint32_t){0});
		fat_sync(&volume);
	}
	memset(disk, 0, MAX(size, ram_disk.written_end));
	return 0;
}
