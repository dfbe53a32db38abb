/*
 * A hash picks a page, and a place in it from which to probe. A word holds half of the hash and a
 * slot, or 0. A page's state is the number of pages in its index, so a directory that has outgrown
 * its index has none.
 */
#include "fs/fat/name_index.h"

#include "fs/fat/scratch.h"
#include "lib/errno.h"
#include "lib/string.h"

/* A directory has no more names than slots, so a new index is at most half full. */
#define SLOTS_PER_PAGE 512

/* Removed names crowd a page in the end. It is then given up, and the index is made afresh. */
#define MOST_PROBES 256

#define UNFINISHED 0x80000000 /* of a page's state */

_Static_assert(FAT_MAX_SLOTS / SLOTS_PER_PAGE <= FAT_SCRATCH_WAYPOINTS, "the largest index fits");

static unsigned count_pages(const struct fat_volume *volume, const struct fat_node *directory)
{
	uint64_t slots = directory->chain.first
	                         ? (uint64_t)directory->chain.length * volume->cluster_bytes /
	                                   sizeof(union fat_slot)
	                         : volume->root_slots;
	unsigned pages = 1;

	while (pages * SLOTS_PER_PAGE < MIN(slots, FAT_MAX_SLOTS))
		pages *= 2;
	return pages;
}

static struct fat_scratch *page_for(struct fat_volume *volume, const struct fat_node *directory,
                                    uint32_t hash, unsigned pages)
{
	return fat_scratch_find(volume, directory->chain.first, (hash ^ hash >> 8) % pages);
}

/* It is never 0. */
static uint16_t key_of(uint32_t hash)
{
	return hash * 2654435761U >> 16 | 1;
}

static uint32_t *probe(struct fat_scratch *page, uint32_t hash, unsigned probes)
{
	return &page->words[(key_of(hash) / 2 + probes) % FAT_SCRATCH_WORDS];
}

bool fat_index_begin(struct fat_volume *volume, const struct fat_node *directory)
{
	unsigned pages = count_pages(volume, directory);

	for (unsigned number = 0; number < pages; number++) {
		struct fat_scratch *page = fat_scratch_make(volume, directory->chain.first, number);

		if (!page)
			return false;
		memset(page->words, 0, sizeof(page->words));
		page->state = pages | UNFINISHED;
		fat_scratch_put(volume, page);
	}
	return true;
}

void fat_index_finish(struct fat_volume *volume, const struct fat_node *directory)
{
	for (unsigned number = count_pages(volume, directory); number--;) {
		struct fat_scratch *page = fat_scratch_find(volume, directory->chain.first, number);

		if (page)
			page->state &= ~UNFINISHED;
		fat_scratch_put(volume, page);
	}
}

static void insert(struct fat_scratch *page, uint32_t hash, uint16_t index)
{
	uint32_t value = (uint32_t)key_of(hash) << 16 | index;

	for (unsigned probes = 0; probes < MOST_PROBES; probes++) {
		uint32_t *word = probe(page, hash, probes);

		if (*word == 0 || *word == value) {
			*word = value;
			return;
		}
	}
	page->state = 0;
}

static void add_hash(struct fat_volume *volume, const struct fat_node *directory, uint32_t hash,
                     uint16_t index)
{
	struct fat_scratch *page =
		page_for(volume, directory, hash, count_pages(volume, directory));

	if (page)
		insert(page, hash, index);
	fat_scratch_put(volume, page);
}

void fat_index_add(struct fat_volume *volume, const struct fat_node *directory,
                   const struct fat_name *name, const struct fat_short_slot *slot, uint16_t index)
{
	struct fat_name short_name;

	fat_name_from_short(&short_name, slot);
	add_hash(volume, directory, fat_name_hash(name), index);
	if (!fat_names_match(name, &short_name))
		add_hash(volume, directory, fat_name_hash(&short_name), index);
}

static int next_in(struct fat_scratch *page, struct fat_index_search *search)
{
	while (search->probes < MOST_PROBES) {
		uint32_t word = *probe(page, search->hash, search->probes++);

		if (word == 0)
			break;
		if (word >> 16 == key_of(search->hash))
			return (uint16_t)word;
	}
	return -ENOENT;
}

int fat_index_next(struct fat_volume *volume, const struct fat_node *directory,
                   struct fat_index_search *search)
{
	unsigned pages = count_pages(volume, directory);
	struct fat_scratch *page = page_for(volume, directory, search->hash, pages);
	int result = page && page->state == pages ? next_in(page, search) : -EAGAIN;

	fat_scratch_put(volume, page);
	return result;
}
