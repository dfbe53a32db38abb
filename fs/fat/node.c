#include "fs/fat/node.h"

#include "fs/fat/commit.h"
#include "fs/fat/metadata.h"
#include "fs/fat/table.h"
#include "lib/base.h"
#include "lib/errno.h"

void fat_root(const struct fat_volume *volume, struct fat_node *root)
{
	*root = (struct fat_node){
		.chain = {.first = volume->root_cluster, .length = FAT_UNKNOWN, .is_listed = true},
		.attributes = FAT_DIRECTORY,
	};
}

uint32_t fat_slot_cluster(const struct fat_volume *volume, const struct fat_short_slot *slot)
{
	uint32_t high = volume->bits == 32 ? slot->cluster_high : 0;

	return high << 16 | slot->cluster_low;
}

uint32_t fat_listed_clusters(const struct fat_volume *volume, const struct fat_node *node)
{
	if (node->address == 0)
		return 0;
	return fat_is_directory(node)
	               ? node->chain.length
	               : DIV_ROUND_UP((uint64_t)node->listed_size, volume->cluster_bytes);
}

static void set_listed_size(struct fat_volume *volume, struct fat_node *node, uint32_t size)
{
	volume->unlisted_clusters += fat_listed_clusters(volume, node);
	node->listed_size = size;
	volume->unlisted_clusters -= fat_listed_clusters(volume, node);
}

void fat_node_decode(const struct fat_volume *volume, const struct fat_short_slot *slot,
                     struct fat_node *node)
{
	*node = (struct fat_node){
		.chain = {.first = fat_slot_cluster(volume, slot), .length = FAT_UNKNOWN},
		.attributes = slot->attributes,
	};
	node->size = fat_is_directory(node) ? 0 : slot->size;
	node->written = node->listed_size = node->size;
	node->chain.is_listed = node->chain.first != 0;
	node->modified = (uint32_t)slot->modified_date << 16 | slot->modified_time;
}

void fat_node_encode(const struct fat_node *node, struct fat_short_slot *slot)
{
	uint32_t first = node->chain.is_listed ? node->chain.first : 0;

	slot->attributes = node->attributes;
	slot->cluster_high = first >> 16;
	slot->cluster_low = (uint16_t)first;
	slot->size = node->listed_size;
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

static int publish(struct fat_volume *volume, struct fat_node *node)
{
	struct fat_short_slot slot;

	if (node->listed_size == node->written)
		return 0;

	/* Any wait comes here. */
	int error =
		node->address ? fat_metadata_read(volume, node->address, &slot, sizeof(slot)) : 0;
	if (error || volume->committing)
		return error ?: -EAGAIN;
	set_listed_size(volume, node, node->written);
	node->chain.is_listed |= node->address != 0;
	return fat_node_store(volume, node);
}

int fat_node_publish(struct fat_volume *volume, struct fat_node *node)
{
	fat_lock(volume, &node->layout_lock);
	int error = publish(volume, node);
	mutex_unlock(&node->layout_lock);
	return error;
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

/* A chain that is cut in the middle cannot be doomed whole, so the disk must hear of it first. */
static int list_less(struct fat_volume *volume, struct fat_node *node, uint32_t size,
                     bool cuts_chain)
{
	struct fat_node less = *node;

	less.listed_size = MIN(node->listed_size, size);
	less.chain.is_listed &= size > 0;

	int error = fat_node_store(volume, &less);
	if (error)
		return error;
	set_listed_size(volume, node, less.listed_size);
	return size > 0 && cuts_chain ? fat_commit(volume) : 0;
}

static int resize(struct fat_volume *volume, struct fat_node *node, uint32_t size)
{
	uint32_t length = DIV_ROUND_UP((uint64_t)size, volume->cluster_bytes);
	int error = fat_node_check(volume, node);

	if (!error && (size < node->listed_size || size == 0))
		error = list_less(volume, node, size, length < node->chain.length);
	if (error)
		return error;
	node->cuts += size < node->size;
	node->written = MIN(node->written, size);
	error = fat_chain_resize(volume, &node->chain, length);

	/* Even if freeing the tail failed, the chain has been cut, and the size must follow. */
	if (node->chain.length == length)
		node->size = size;
	return error;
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

int fat_node_list_cluster(struct fat_volume *volume, struct fat_node *node)
{
	struct fat_short_slot slot;

	if (node->chain.is_listed)
		return 0;

	int error = fat_node_check(volume, node)
	                    ?: fat_chain_resize(volume, &node->chain, MAX(node->chain.length, 1U));

	/* As in publish(), any wait comes here. */
	while (!error && !(error = fat_metadata_read(volume, node->address, &slot, sizeof(slot))) &&
	       volume->committing)
		fat_await_commit(volume);
	if (error)
		return error == -ENOSPC ? 0 : error;
	node->chain.is_listed = true;
	return fat_node_store(volume, node);
}

void fat_node_return_cluster(struct fat_volume *volume, struct fat_node *node)
{
	if (!fat_is_directory(node) && node->size == 0 && node->chain.first && !volume->read_only)
		resize(volume, node, 0);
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
