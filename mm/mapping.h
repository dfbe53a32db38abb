/*
 * A page's mappings. They are found through the regions attached to its object, so a mapping costs
 * no memory beyond its page-table entry. Callers hold the object's lock.
 *
 * What these functions take away stays in TLBs until ebb_mappings_flush(), which must come before
 * the object is unlocked, and before the frame is freed or its content relied on.
 */
#ifndef MM_MAPPING_H
#define MM_MAPPING_H

#include "region.h"

/* Maps a page in a region that covers it, with `state` as for the pmap's enter(). */
EBB_CHECKED int ebb_mapping_enter(struct attachment *attachment, struct page *page, unsigned state);

/*
 * The pmap's remove() and clear() for one region, or for all. They return the state that the
 * mappings had, and make the page dirty if one of them was.
 */
unsigned ebb_mapping_remove(struct attachment *attachment, struct page *page);
unsigned ebb_mapping_clear(struct attachment *attachment, struct page *page, unsigned bits);
unsigned ebb_mappings_remove(struct page *page);
unsigned ebb_mappings_clear(struct page *page, unsigned bits);

/* Only asks. */
unsigned ebb_mapping_state(const struct attachment *attachment, const struct page *page);

void ebb_mappings_flush(struct ebb_object *object);

/* Whether the page has been used since the last call. */
bool ebb_page_test_and_clear_referenced(struct page *page);

bool ebb_page_in_locked_region(const struct page *page);

#endif
