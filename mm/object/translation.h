/*
 * A region's translations, which are its page-table entries, taken by the range.
 *
 * With the pmap's operations on ranges, this costs what is mapped, however many pages the objects
 * have. Without them it goes through the records, and where it cannot change a translation it
 * removes it, for a later fault to make anew.
 */
#ifndef MM_OBJECT_TRANSLATION_H
#define MM_OBJECT_TRANSLATION_H

#include "region.h"

/* Pages that are handled for one flush, and one hold of the locks. */
#define CHUNK_PAGES 1024

static inline ebb_vaddr_t chunk_end(ebb_vaddr_t start, ebb_vaddr_t end)
{
	return start + (ebb_vaddr_t)min64(end - start, CHUNK_PAGES * EBB_PAGE_SIZE);
}

/* For these, the caller holds the region's locks. */

/*
 * Takes permissions, or with EBB_MAPPED everything, from about a chunk of the translations in
 * [start, end), and flushes. Returns where it stopped.
 */
ebb_vaddr_t ebb_translations_take(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                                  unsigned bits);
/* Makes writable about a chunk of those that a write fault would only make so; likewise. */
ebb_vaddr_t ebb_translations_allow_writes(struct region *region, ebb_vaddr_t start,
                                          ebb_vaddr_t end);
/* Leaves none at the region's addresses, and as many as it can from the vacant address `to` on. */
void ebb_translations_move(struct region *region, ebb_vaddr_t to);

/* For these, it holds only the space's lock, for writing. */

void ebb_region_write_protect(struct region *region);
/* Changes `access`, and the translations to match. */
void ebb_region_set_access(struct region *region, unsigned access);

#endif
