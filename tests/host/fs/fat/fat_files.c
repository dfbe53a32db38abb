#include "tests/host/fs/fat/fat_files.h"

#include <stdlib.h>
#include <string.h>

#include "fs/fat/recovery.h"
#include "fs/fat/timestamp.h"
#include "hal/aarch64/address.h"
#include "tests/host/fs/managed_memory.h"

struct fat_volume volume;
struct fat_node root;
const char *mount_cause;
ALIGNED(EBB_PAGE_SIZE) uint8_t buffer[BUFFER_BYTES];

struct ebb_frame frames[BUFFER_PAGES];

void *kmalloc(size_t size)
{
	return calloc(1, size);
}

void kfree(void *block)
{
	free(block);
}

void *kernel_page_alloc(void)
{
	return calloc(1, PAGE_SIZE);
}

void kernel_page_free(void *page)
{
	free(page);
}

int mount_disk(void)
{
	reset_memory();
	fat_unmount(&volume);

	int error = fat_mount(&volume, &ram_disk.device, &mount_cause);

	mutex_lock(&volume.lock);
	if (!error && volume.needs_recovery)
		fat_recover(&volume);
	fat_root(&volume, &root);
	for (size_t page = 0; page < BUFFER_PAGES; page++) {
		frames[page].data = buffer + page * PAGE_SIZE;
		frames[page].paddr = virt_to_phys(frames[page].data);
	}
	return error;
}

int find_node(struct fat_node *directory, const char *name, struct fat_node *found)
{
	struct fat_name wanted;

	return fat_name_from_utf8(&wanted, name, strlen(name))
	               ?: fat_directory_find(&volume, directory, &wanted, found);
}

int create_node(struct fat_node *directory, const char *name, uint8_t attributes,
                struct fat_node *made)
{
	struct fat_name new_name;

	*made = (struct fat_node){.attributes = attributes,
	                          .modified = fat_timestamp_from_seconds(0)};
	return fat_name_from_utf8(&new_name, name, strlen(name))
	               ?: fat_create(&volume, directory, &new_name, made);
}

int rename_node(struct fat_node *from, struct fat_node *node, struct fat_node *to, const char *name,
                struct fat_node *replaced)
{
	struct fat_name new_name;

	return fat_name_from_utf8(&new_name, name, strlen(name))
	               ?: fat_rename(&volume, from, node, to, &new_name, replaced);
}

int remove_node(struct fat_node *directory, struct fat_node *node)
{
	return fat_unlink(&volume, directory, node) ?: fat_node_discard(&volume, node);
}

int load_pages(struct fat_node *file, unsigned first, unsigned count)
{
	return fat_read_pages(&volume, &(struct fat_pages){file, first, count, frames + first});
}

int store_pages(struct fat_node *file, unsigned first, unsigned count)
{
	return fat_write_pages(&volume, &(struct fat_pages){file, first, count, frames + first}, 1,
	                       false);
}
