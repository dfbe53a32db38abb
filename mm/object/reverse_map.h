/*
 * A page's mappings. They are found through the regions attached to its object, so a mapping costs
 * no memory beyond its page-table entry. Callers hold the object's lock.
 *
 * What these functions take away stays in TLBs until ebb_mappings_flush(), which must come before
 * the object is unlocked, and before the frame is freed or its content relied on.
 */
#ifndef MM_OBJECT_REVERSE_MAP_H
#define MM_OBJECT_REVERSE_MAP_H

#include "region.h"

/*
 * Puts an attachment on its object's lists, after `previous` or else last; and takes it off. The
 * pieces of a split region agree on every page's address, and the pmap knows which frame is there.
 * So one of them stands for all, and a much-split object costs no more to reclaim.
 */
void ebb_attachment_link(struct attachment *attachment, struct attachment *previous);
void ebb_attachment_unlink(struct attachment *attachment);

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

bool ebb_page_in_locked_region(const struct page *page, const struct region *except);

#endif
