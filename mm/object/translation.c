#include "translation.h"

#include "address_space.h"
#include "inspect_hooks.h"
#include "resident.h"
#include "reverse_map.h"
#include "zero_page.h"

/* Translations that the pmap reports at a time. */
#define REPORT_SIZE 64

#define WRITE_BITS (EBB_WRITE | EBB_DIRTY)

/*
 * False for the zero page. Its frame may have been freed and reused since the pmap's report, but
 * not by an object whose lock we hold.
 */
static bool belongs_to(const struct page *page, const struct region *region)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view &&
		    region->layers[layer].view->object == relaxed_load(page->object))
			return true;
	return false;
}

/* The page takes over the flags that its translation has lost. */
static void collect_flags(const struct region *region, struct page *page, unsigned state,
                          unsigned bits)
{
	if (state & EBB_DIRTY && !page_is(page, PAGE_DIRTY)) {
		ebb_page_dirty(page);
		page_unset(page, PAGE_UNUSED | PAGE_AHEAD);
	}
	if (bits == EBB_MAPPED && state & EBB_ACCESSED && belongs_to(page, region))
		page_set(page, PAGE_REFERENCED);
}

/* Takes removed translations out of the space's count of those to files and shared memory. */
static void uncount_shared(const struct region *region, const struct ebb_translation *removed,
                           unsigned count)
{
	const struct view *own = region_private_view(region),
			  *file = region->layers[LAYER_FILE].view;
	size_t pages = count;

	if (own && !file)
		return;
	for (unsigned i = 0; own && own->resident && i < count; i++)
		pages -= relaxed_load(
				 ebb_page_at_paddr(region->space->mm, removed[i].paddr)->object) !=
		         file->object;
	space_unmapped_shared(region->space, pages);
}

__attribute__((cold, noinline)) static void
tell_watch(const struct region *region, const struct ebb_translation *removed, unsigned count)
{
	for (unsigned i = 0; i < count; i++)
		if (removed[i].state & EBB_ACCESSED &&
		    belongs_to(ebb_page_at_paddr(region->space->mm, removed[i].paddr), region))
			watch_hooks(region->space)->accessed(region->space, removed[i].vaddr);
}

static ebb_vaddr_t take_by_range(struct region *region, ebb_vaddr_t at, ebb_vaddr_t end,
                                 unsigned bits)
{
	void *pmap = region->space->pmap;
	struct ebb *mm = region->space->mm;
	struct ebb_translation found[REPORT_SIZE];

	for (unsigned round = 0; at < end && round < CHUNK_PAGES / REPORT_SIZE; round++) {
		unsigned count = mm->pmap->clear_range(pmap, &at, end, bits, found, REPORT_SIZE);

		for (unsigned i = 0; i < count; i++)
			collect_flags(region, ebb_page_at_paddr(mm, found[i].paddr), found[i].state,
			              bits);
		if (bits == EBB_MAPPED)
			uncount_shared(region, found, count);
		if (bits == EBB_MAPPED && space_is_watched(region->space))
			tell_watch(region, found, count);
	}
	mm->pmap->flush(pmap);
	return at;
}

static void take_from_layer(struct rmap *rmap, ebb_vaddr_t start, ebb_vaddr_t end, unsigned bits)
{
	page_index_t stop = rmap_index(rmap, end);
	struct page *page;

	for (page_index_t index = rmap_index(rmap, start);
	     (page = ebb_view_next_page(rmap->view, &index, stop)); index++) {
		if (bits == WRITE_BITS)
			ebb_mapping_clear(rmap, page, bits);
		else if (ebb_mapping_remove(rmap, page) & EBB_ACCESSED)
			page_set(page, PAGE_REFERENCED);
	}
	ebb_mappings_flush(rmap->view->object);
}

static ebb_vaddr_t take_by_record(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                                  unsigned bits)
{
	ebb_vaddr_t first = end;

	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		first = ebb_rmap_next_record(&region->layers[layer], start, first);
	end = chunk_end(first, end);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			take_from_layer(&region->layers[layer], first, end, bits);
	return end;
}

ebb_vaddr_t ebb_translations_take(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                                  unsigned bits)
{
	/* A region that is being built shares its addresses with the one that it is to replace. */
	if (!region->maps_pages)
		return end;
	if (bits & EBB_WRITE)
		bits |= EBB_DIRTY;
	return (region->space->mm->pmap->clear_range ? take_by_range
	                                             : take_by_record)(region, start, end, bits);
}

static ALWAYS_INLINE unsigned write_rights(struct ebb *mm, const struct rmap *rmap,
                                           const struct record *record)
{
	const struct page *page = record_page(mm, record);

	return page ? mapping_rights(rmap, page) & WRITE_BITS : 0;
}

/* Grants what `record` allows, also to those after it in its leaf that allow the same. */
static page_index_t allow_run(const struct rmap *rmap, const struct record *record,
                              page_index_t first, page_index_t end)
{
	const struct ebb_space *space = rmap->region->space;
	unsigned rights = write_rights(space->mm, rmap, record);
	page_index_t index = first + 1;

	end = leaf_end(first, end);
	while (index < end && write_rights(space->mm, rmap, ++record) == rights)
		index++;
	if (rights)
		space->mm->pmap->grant_range(space->pmap, rmap_vaddr(rmap, first),
		                             rmap_vaddr(rmap, index), rights);
	return index;
}

ebb_vaddr_t ebb_translations_allow_writes(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end)
{
	const struct rmap *rmap =
		&region->layers[region->layers[LAYER_ANONYMOUS].view ? LAYER_ANONYMOUS
	                                                             : LAYER_FILE];
	page_index_t index = rmap_index(rmap, start);
	page_index_t stop = rmap_index(rmap, end);

	if (!region->space->mm->pmap->grant_range || !region->maps_pages ||
	    object_is_file(rmap->view->object) || space_is_traced(region->space))
		return end;
	for (unsigned runs = 0; runs < CHUNK_PAGES / TABLE_FANOUT; runs++) {
		const struct record *record = ebb_record_next(&rmap->view->table, &index, stop);

		if (!record)
			return end;
		index = allow_run(rmap, record, index, stop);
	}
	return rmap_vaddr(rmap, index);
}

void ebb_translations_move(struct region *region, ebb_vaddr_t to)
{
	const struct ebb_space *space = region->space;
	const struct ebb_pmap_ops *ops = space->mm->pmap;

	ebb_zeros_unmap(region, region->start, region->end);
	if (!ops->move_range || !ops->move_range(space->pmap, region->start, region->end, to))
		for (ebb_vaddr_t at = region->start; at < region->end;)
			at = ebb_translations_take(region, at, region->end, EBB_MAPPED);
	ops->flush(space->pmap);
}

static void forbid(struct region *region, unsigned permissions)
{
	if (permissions != EBB_WRITE)
		ebb_zeros_unmap(region, region->start, region->end);
	for (ebb_vaddr_t at = region->start; at < region->end;) {
		ebb_region_lock(region);
		at = ebb_translations_take(region, at, region->end, permissions);
		ebb_region_unlock(region);
	}
}

/* Whether a page may be written depends on the page. The other permissions do not. */
static void allow(struct region *region, unsigned permissions)
{
	const struct ebb_space *space = region->space;

	if (permissions & ~EBB_WRITE)
		space->mm->pmap->grant_range(space->pmap, region->start, region->end,
		                             permissions & ~EBB_WRITE);
	for (ebb_vaddr_t at = region->start; permissions & EBB_WRITE && at < region->end;) {
		ebb_region_lock(region);
		at = ebb_translations_allow_writes(region, at, region->end);
		ebb_region_unlock(region);
	}
}

void ebb_region_write_protect(struct region *region)
{
	if (region->access & EBB_WRITE)
		forbid(region, EBB_WRITE);
}

/* As on the hardware, whatever can be written or executed can be read. */
static unsigned implied_by(unsigned access)
{
	return access ? access | EBB_READ : 0;
}

void ebb_region_set_access(struct region *region, unsigned access)
{
	unsigned before = implied_by(region->access), after = implied_by(access);

	region->access = (uint8_t)access;
	if (before & ~after)
		forbid(region, before & ~after);
	/* Pages that were out of reach when they were locked are wired by their next fault. */
	if (region->locked && after && !before)
		forbid(region, EBB_MAPPED);
	else if (after & ~before && region->space->mm->pmap->grant_range)
		allow(region, after & ~before);
}
