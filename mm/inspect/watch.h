/* The watch on a space: the accessed flags that others have taken from its translations. */
#ifndef MM_INSPECT_WATCH_H
#define MM_INSPECT_WATCH_H

#include "../object/region.h"

/*
 * Whether a page is referenced, in the sense of <ebb/working_set.h>. `page` is NULL unless it is
 * resident. The region is locked.
 */
bool ebb_is_referenced(const struct rmap *rmap, page_index_t index, const struct page *page);

/* The first address from `vaddr` on where the watch may know of a use, or else UINTPTR_MAX. */
ebb_vaddr_t ebb_watch_next(struct ebb_space *space, ebb_vaddr_t vaddr);

#endif
