#include "translation.h"

#include "address_space.h"
#include "resident.h"
#include "reverse_map.h"
#include "zero_page.h"

/* Translations that the pmap reports at a time. */
#define REPORT_SIZE 32

#define WRITE_BITS (EBB_WRITE | EBB_DIRTY)

/*
 * The layer that a mapped page belongs to, or NULL for the zero page. That frame may have been
 * freed and reused since the report, but not by an object whose lock we hold.
 */
static struct attachment *layer_of(struct region *region, const struct page *page)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct attachment *attachment = &region->layers[layer];

		if (attachment->view && attachment->view->object == relaxed_load(page->object))
			return attachment;
	}
	return NULL;
}

/* The page takes over the flags that its translation has lost. */
static void absorb(struct region *region, const struct ebb_translation *old, unsigned bits)
{
	struct page *page = ebb_page_at_paddr(region->space->mm, old->paddr);

	if (old->state & EBB_DIRTY && !page_is(page, PAGE_DIRTY))
		ebb_page_dirty(page);
	if (bits == EBB_MAPPED && old->state & EBB_ACCESSED && layer_of(region, page))
		page_set(page, PAGE_REFERENCED);
}

static ebb_vaddr_t take_by_range(struct region *region, ebb_vaddr_t at, ebb_vaddr_t end,
                                 unsigned bits)
{
	const struct ebb_space *space = region->space;
	struct ebb_translation found[REPORT_SIZE];

	for (unsigned round = 0; at < end && round < CHUNK_PAGES / REPORT_SIZE; round++) {
		unsigned count = space->mm->pmap_ranges->clear(space->pmap, &at, end, bits, found,
		                                               REPORT_SIZE);

		for (unsigned i = 0; i < count; i++)
			absorb(region, &found[i], bits);
	}
	space->mm->pmap->flush(space->pmap);
	return at;
}

static void take_from_layer(struct attachment *attachment, ebb_vaddr_t start, ebb_vaddr_t end,
                            unsigned bits)
{
	page_index_t stop = attachment_index(attachment, end);
	struct page *page;

	for (page_index_t index = attachment_index(attachment, start);
	     (page = ebb_view_next_page(attachment->view, &index, stop)); index++) {
		if (bits == WRITE_BITS)
			ebb_mapping_clear(attachment, page, bits);
		else if (ebb_mapping_remove(attachment, page) & EBB_ACCESSED)
			page_set(page, PAGE_REFERENCED);
	}
	ebb_mappings_flush(attachment->view->object);
}

static ebb_vaddr_t take_by_record(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                                  unsigned bits)
{
	ebb_vaddr_t first = end;

	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		first = ebb_attachment_next_record(&region->layers[layer], start, first);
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
	return (region->space->mm->pmap_ranges ? take_by_range : take_by_record)(region, start, end,
	                                                                         bits);
}

/* The bits of WRITE_BITS that a translation may have. */
static unsigned write_rights(struct region *region, const struct ebb_translation *translation)
{
	const struct page *page = ebb_page_at_paddr(region->space->mm, translation->paddr);
	const struct attachment *attachment = layer_of(region, page);

	return attachment ? ebb_mapping_rights(attachment, page) & WRITE_BITS : 0;
}

/* One call serves each run of translations that get the same. */
static void grant_writes(struct region *region, const struct ebb_translation *found, unsigned count)
{
	const struct ebb_space *space = region->space;
	unsigned first = 0, run_rights = 0;

	for (unsigned i = 0; i <= count; i++) {
		unsigned rights = i < count ? write_rights(region, &found[i]) : 0;

		if (rights == run_rights)
			continue;
		if (run_rights)
			space->mm->pmap_ranges->grant(space->pmap, found[first].vaddr,
			                              found[i - 1].vaddr + EBB_PAGE_SIZE,
			                              run_rights);
		first = i;
		run_rights = rights;
	}
}

ebb_vaddr_t ebb_translations_allow_writes(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end)
{
	const struct ebb_pmap_range_ops *ranges = region->space->mm->pmap_ranges;
	struct ebb_translation found[REPORT_SIZE];

	if (!ranges || !region->maps_pages)
		return end;
	for (unsigned round = 0; start < end && round < CHUNK_PAGES / REPORT_SIZE; round++)
		grant_writes(
			region, found,
			ranges->clear(region->space->pmap, &start, end, 0, found, REPORT_SIZE));
	return start;
}

void ebb_translations_move(struct region *region, ebb_vaddr_t to)
{
	const struct ebb_space *space = region->space;
	const struct ebb_pmap_range_ops *ranges = space->mm->pmap_ranges;

	ebb_zeros_unmap(region, region->start, region->end);
	if (!ranges || !ranges->move(space->pmap, region->start, region->end, to))
		for (ebb_vaddr_t at = region->start; at < region->end;)
			at = ebb_translations_take(region, at, region->end, EBB_MAPPED);
	space->mm->pmap->flush(space->pmap);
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
		space->mm->pmap_ranges->grant(space->pmap, region->start, region->end,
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
	if (after & ~before && region->space->mm->pmap_ranges)
		allow(region, after & ~before);
}
