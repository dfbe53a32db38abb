/*
 * The pages are those of one sparse file, in which a hash gives each chain its place. Should the
 * pages of two chains overlap, they take turns.
 */
#include "fs/fat/scratch.h"

#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"

/* More would make overlaps rarer, and the tree that records the pages higher. */
#define PLACE_BITS 23

_Static_assert(sizeof(struct fat_scratch) == PAGE_SIZE, "it is a page");

int fat_scratch_open(struct fat_volume *volume)
{
	static const struct ebb_file_ops no_pager;

	volume->scratch = ebb_file_create(memory_manager, &no_pager, NULL, EBB_MAX_FILE_SIZE, NULL);
	return volume->scratch ? 0 : -ENOMEM;
}

static uint32_t place_of(uint32_t first)
{
	return first * 2654435761U >> (32 - PLACE_BITS);
}

/* A new page's owner is 0, and so is the first cluster of FAT16's root. */
static uint32_t owner_for(uint32_t first)
{
	return first + 1;
}

static struct fat_scratch *pin(struct fat_volume *volume, uint32_t first, unsigned number,
                               bool may_allocate)
{
	void *page;

	return ebb_file_pin(volume->scratch, place_of(first) + number, may_allocate, &page) ? NULL
	                                                                                    : page;
}

struct fat_scratch *fat_scratch_find(struct fat_volume *volume, uint32_t first, unsigned number)
{
	struct fat_scratch *page = pin(volume, first, number, false);

	if (page && page->owner == owner_for(first))
		return page;
	fat_scratch_put(volume, page);
	return NULL;
}

struct fat_scratch *fat_scratch_make(struct fat_volume *volume, uint32_t first, unsigned number)
{
	struct fat_scratch *page = pin(volume, first, number, fat_may_allocate(volume));

	if (page && page->owner != owner_for(first)) {
		memset(page, 0, sizeof(*page));
		page->owner = owner_for(first);
	}
	return page;
}

void fat_scratch_put(struct fat_volume *volume, struct fat_scratch *page)
{
	if (page)
		ebb_file_unpin(volume->scratch, page);
}

void fat_scratch_forget(struct fat_volume *volume, uint32_t first, unsigned count)
{
	ebb_file_invalidate(volume->scratch, place_of(first), count);
}
