/* mincore(). Asking changes nothing. */
#include "../object/address_space.h"
#include "../object/reverse_map.h"
#include "../object/translation.h"
#include "../object/zero_page.h"
#include "first_touch.h"
#include "range.h"
#include "region_tree.h"

/* Whether a private copy hides the file's page at `vaddr`. The region's objects are locked. */
static bool is_copied(const struct region *region, ebb_vaddr_t vaddr)
{
	const struct rmap *anonymous = &region->layers[LAYER_ANONYMOUS];

	return anonymous->view && view_record(anonymous->view, rmap_index(anonymous, vaddr));
}

static bool is_resident(const struct region *region, ebb_vaddr_t vaddr)
{
	const struct rmap *rmap =
		&region->layers[is_copied(region, vaddr) ? LAYER_ANONYMOUS : LAYER_FILE];
	const struct page *page =
		rmap->view ? view_page(rmap->view, rmap_index(rmap, vaddr)) : NULL;

	if (!page)
		return ebb_zeros_are_in_use(region, vaddr);
	return !page_is(page, PAGE_READING) && !ebb_page_is_untouched(rmap, page);
}

/* Fills in the vector for a chunk of a region, and returns how many pages that was. */
static size_t note_resident(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                            uint8_t *vector)
{
	size_t pages =
		(chunk_end(start, (ebb_vaddr_t)min64(end, region->end)) - start) / EBB_PAGE_SIZE;

	ebb_region_lock(region);
	for (size_t i = 0; i < pages; i++)
		vector[i] = is_resident(region, start + i * EBB_PAGE_SIZE);
	ebb_region_unlock(region);
	return pages;
}

int ebb_resident(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, uint8_t *vector)
{
	ebb_vaddr_t at = vaddr, end;
	struct region *region;

	if (ebb_range_end(vaddr, length, &end))
		return vaddr % EBB_PAGE_SIZE ? -EBB_EINVAL : -EBB_ENOMEM;
	ebb_read_lock(space->mm, &space->lock);
	while (at < end && (region = ebb_region_find(space, at)) && region->start <= at)
		at += EBB_PAGE_SIZE *
		      note_resident(region, at, end, &vector[(at - vaddr) / EBB_PAGE_SIZE]);
	ebb_read_unlock(space->mm, &space->lock);
	return at < end ? -EBB_ENOMEM : 0;
}
