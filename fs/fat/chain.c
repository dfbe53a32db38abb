#include "fs/fat/chain.h"

#include "fs/fat/commit.h"
#include "fs/fat/doomed.h"
#include "fs/fat/scratch.h"
#include "fs/fat/table.h"
#include "lib/errno.h"

/*
 * A waypoint is a known place in a chain, which saves walking there from the start. Those past a
 * chain's end may be stale, but are not read before growth has visited them again.
 */
#define WAYPOINT_SPACING 32
#define FIRST_WAYPOINT   128 /* a shorter chain is not worth a page */

static unsigned waypoint_page(uint32_t index)
{
	return FAT_SCRATCH_WAYPOINTS + index / WAYPOINT_SPACING / FAT_SCRATCH_WORDS;
}

static uint32_t *waypoint_in(struct fat_scratch *page, uint32_t index)
{
	return &page->words[index / WAYPOINT_SPACING % FAT_SCRATCH_WORDS];
}

static void visit(struct fat_volume *volume, struct fat_chain *chain, uint32_t index,
                  uint32_t cluster)
{
	chain->last_index = index;
	chain->last_cluster = cluster;
	if (index % WAYPOINT_SPACING != 0 || index < FIRST_WAYPOINT)
		return;

	struct fat_scratch *page = fat_scratch_make(volume, chain->first, waypoint_page(index));

	if (page)
		*waypoint_in(page, index) = cluster;
	fat_scratch_put(volume, page);
}

/* Goes to the last known place at or before `index`. */
static void jump_towards(struct fat_volume *volume, struct fat_chain *chain, uint32_t index)
{
	if (!chain->last_cluster || chain->last_index > index)
		visit(volume, chain, 0, chain->first);
	for (index -= index % WAYPOINT_SPACING;
	     index > chain->last_index && index >= FIRST_WAYPOINT; index -= WAYPOINT_SPACING) {
		struct fat_scratch *page =
			fat_scratch_find(volume, chain->first, waypoint_page(index));

		if (page && *waypoint_in(page, index)) {
			chain->last_index = index;
			chain->last_cluster = *waypoint_in(page, index);
		}
		fat_scratch_put(volume, page);
	}
}

/* Finds the cluster at `index`. */
static int seek(struct fat_volume *volume, struct fat_chain *chain, uint32_t index,
                uint32_t *cluster)
{
	jump_towards(volume, chain, index);
	*cluster = chain->last_cluster;
	while (chain->last_index < index) {
		int error = fat_table_next(volume, *cluster, cluster);
		if (error)
			return error;
		visit(volume, chain, chain->last_index + 1, *cluster);
	}
	/* A measured chain can end early only if another, since cut, ran through it. */
	return fat_is_cluster(volume, *cluster) ? 0 : fat_damaged(volume, "files share a cluster");
}

int fat_chain_measure(struct fat_volume *volume, struct fat_chain *chain)
{
	uint32_t cluster = chain->first ? chain->first : FAT_CHAIN_END;
	uint32_t length = 0;
	uint32_t landmark = 0;

	if (chain->length != FAT_UNKNOWN)
		return 0;
	while (cluster != FAT_CHAIN_END) {
		/* Brent's method: a loop comes back to a landmark set at each power of two. */
		if (cluster == landmark)
			return fat_damaged(volume, "a cluster chain loops");
		if ((length & (length - 1)) == 0)
			landmark = cluster;
		visit(volume, chain, length++, cluster);

		int error = fat_table_next(volume, cluster, &cluster);
		if (error)
			return error;
	}
	chain->length = length;
	return 0;
}

int fat_chain_locate(struct fat_volume *volume, struct fat_chain *chain, uint64_t offset,
                     uint64_t *address, size_t *size)
{
	size_t skipped = offset % volume->cluster_bytes;
	size_t run = volume->cluster_bytes - skipped;
	uint32_t cluster;
	int error = seek(volume, chain, offset / volume->cluster_bytes, &cluster);

	if (error)
		return error;
	*address = fat_cluster_address(volume, cluster) + skipped;
	for (; run < *size; run += volume->cluster_bytes) {
		uint32_t next;

		error = fat_table_next(volume, cluster, &next);
		if (error || next != ++cluster)
			break;
		visit(volume, chain, chain->last_index + 1, cluster);
	}
	if (run < *size)
		*size = run;
	return error;
}

static int shrink(struct fat_volume *volume, struct fat_chain *chain, uint32_t length)
{
	const struct fat_chain old = *chain;
	uint32_t cluster = chain->first;
	uint32_t last = 0;

	if (length > 0) {
		int error = seek(volume, chain, length - 1, &last);
		if (!error)
			error = fat_table_next(volume, last, &cluster);
		if (!error)
			error = fat_table_link(volume, last, FAT_CHAIN_END);
		if (error)
			return error;
	}
	if (length == 0)
		fat_scratch_forget(volume, old.first, waypoint_page(old.length) + 1);
	*chain = length > 0 ? (struct fat_chain){old.first, length, .is_listed = old.is_listed}
	                    : (struct fat_chain){0};
	return old.is_listed ? fat_doom_chain(volume, cluster, old.length - length)
	                     : fat_free_chain(volume, cluster);
}

static int grow(struct fat_volume *volume, struct fat_chain *chain, uint32_t length)
{
	uint32_t last = 0;
	int error = chain->length > 0 ? seek(volume, chain, chain->length - 1, &last) : 0;

	if (error)
		return error;
	if (length > volume->clusters)
		return -ENOSPC;
	for (uint32_t count = 1; chain->length < length; count++) {
		uint32_t cluster;

		error = fat_table_allocate(volume, &cluster);
		if (!error && last)
			error = (chain->is_listed ? fat_link_in_order
			                          : fat_table_link)(volume, last, cluster);
		if (error)
			return error;
		if (!last)
			chain->first = cluster;
		last = cluster;
		visit(volume, chain, chain->length++, cluster);
		fat_table_note_progress(volume, count);
	}
	return 0;
}

int fat_chain_prepare_append(struct fat_volume *volume, struct fat_chain *chain)
{
	uint32_t last;

	return seek(volume, chain, chain->length - 1, &last) ?: fat_table_aim(volume, last);
}

int fat_chain_append(struct fat_volume *volume, struct fat_chain *chain, uint32_t cluster)
{
	uint32_t last;
	int error = seek(volume, chain, chain->length - 1, &last);
	uint32_t halfway = fat_table_halfway(volume, last, cluster);

	if (!error && halfway != cluster)
		error = fat_table_link(volume, last, halfway) ?: fat_commit(volume);
	if (!error)
		error = (halfway == cluster ? fat_link_as_joint : fat_table_link)(volume, last,
		                                                                  cluster);
	if (!error)
		visit(volume, chain, chain->length++, cluster);
	return error;
}

int fat_chain_resize(struct fat_volume *volume, struct fat_chain *chain, uint32_t length)
{
	uint32_t old_length = chain->length;

	if (length == old_length)
		return 0;
	if (length < old_length)
		return shrink(volume, chain, length);

	int error = grow(volume, chain, length);
	if (error && chain->length > old_length)
		shrink(volume, chain, old_length);
	return error;
}
