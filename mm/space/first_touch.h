/*
 * Anonymous memory that has no content yet. Callers hold the region's locks.
 *
 * A program that goes through new memory in order would take a fault for every page. So while
 * frames are plentiful, the next few pages are made with the one that it asked for. They are clean,
 * unaccessed and PAGE_UNUSED: if the guess was wrong, they are dropped at no cost.
 */
#ifndef MM_SPACE_FIRST_TOUCH_H
#define MM_SPACE_FIRST_TOUCH_H

#include "../object/region.h"

/* Whether an access can be served by the zero page; and doing so. Returns 0 or -EBB_ENOMEM. */
bool ebb_zeros_will_do(const struct region *region, unsigned access);
EBB_CHECKED int ebb_read_zeros(struct region *region, ebb_vaddr_t vaddr);

/* Installs a page of zeros, PAGE_UNUSED, at `index`. NULL if memory is short. */
struct page *ebb_zero_fill(struct rmap *rmap, page_index_t index);
/* After that page has been mapped: makes and maps those that the program is heading for. */
void ebb_zero_fill_ahead(struct rmap *rmap, page_index_t index);

/* Whether the page is such a guess, and has not been touched through this rmap. */
bool ebb_page_is_untouched(const struct rmap *rmap, const struct page *page);

#endif
