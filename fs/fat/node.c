#include "fs/fat/node.h"

#include "fs/fat/metadata.h"
#include "fs/fat/table.h"
#include "lib/base.h"
#include "lib/errno.h"

void fat_root(const struct fat_volume *volume, struct fat_node *root)
{
	*root = (struct fat_node){
		.chain = {.first = volume->root_cluster, .length = FAT_UNKNOWN},
		.attributes = FAT_DIRECTORY,
	};
}

void fat_node_decode(const struct fat_volume *volume, const struct fat_short_slot *slot,
                     struct fat_node *node)
{
	uint32_t high = volume->bits == 32 ? slot->cluster_high : 0;

	*node = (struct fat_node){
		.chain = {.first = high << 16 | slot->cluster_low, .length = FAT_UNKNOWN},
		.attributes = slot->attributes,
	};
	node->size = fat_is_directory(node) ? 0 : slot->size;
	node->written = node->size;
	node->modified = (uint32_t)slot->modified_date << 16 | slot->modified_time;
}

void fat_node_encode(const struct fat_node *node, struct fat_short_slot *slot)
{
	slot->attributes = node->attributes;
	slot->cluster_high = node->chain.first >> 16;
	slot->cluster_low = (uint16_t)node->chain.first;
	slot->size = node->size;
	slot->modified_date = node->modified >> 16;
	slot->modified_time = (uint16_t)node->modified;
}

int fat_node_store(struct fat_volume *volume, const struct fat_node *node)
{
	struct fat_short_slot slot;

	if (node->address == 0)
		return 0;
	int error = fat_metadata_read(volume, node->address, &slot, sizeof(slot));
	if (error)
		return error;
	fat_node_encode(node, &slot);
	return fat_metadata_write(volume, node->address, &slot, sizeof(slot));
}

int fat_node_set_modified(struct fat_volume *volume, struct fat_node *node, uint32_t timestamp)
{
	fat_lock(volume, &node->layout_lock);
	node->modified = timestamp;
	int error = fat_node_store(volume, node);
	mutex_unlock(&node->layout_lock);
	return error;
}

int fat_node_check(struct fat_volume *volume, struct fat_node *node)
{
	int error = fat_chain_measure(volume, &node->chain);

	if (!error && (uint64_t)node->chain.length * volume->cluster_bytes < node->size)
		return fat_damaged(volume, "a file is longer than its cluster chain");
	return error;
}

static int resize(struct fat_volume *volume, struct fat_node *node, uint32_t size)
{
	int error = fat_node_check(volume, node);

	if (error)
		return error;

	uint32_t length = DIV_ROUND_UP((uint64_t)size, volume->cluster_bytes);
	node->cuts += size < node->size;
	node->written = MIN(node->written, size);
	error = fat_chain_resize(volume, &node->chain, length);
	if (node->chain.length != length)
		return error;

	/* Even if freeing the tail failed, the chain has been cut, and the size must follow. */
	node->size = size;
	return fat_node_store(volume, node) ?: error;
}

int fat_node_resize(struct fat_volume *volume, struct fat_node *node, uint64_t size)
{
	bool cuts = size < node->size;

	if (size > FAT_MAX_FILE_BYTES)
		return -EFBIG;
	if (cuts)
		fat_lock(volume, &node->write_lock);
	fat_lock(volume, &node->layout_lock);
	int error = resize(volume, node, size);
	mutex_unlock(&node->layout_lock);
	if (cuts)
		mutex_unlock(&node->write_lock);
	return error;
}

static int forget_directory(struct fat_volume *volume, const struct fat_node *node)
{
	for (uint32_t cluster = node->chain.first, i = 0; i < node->chain.length; i++) {
		fat_metadata_forget(volume, cluster);
		int error = fat_table_next(volume, cluster, &cluster);
		if (error)
			return error;
	}
	return 0;
}

int fat_node_discard(struct fat_volume *volume, struct fat_node *node)
{
	int error = fat_node_check(volume, node);

	if (!error && fat_is_directory(node))
		error = forget_directory(volume, node);
	return error ?: fat_node_resize(volume, node, 0);
}
