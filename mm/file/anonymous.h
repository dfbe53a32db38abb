/*
 * Anonymous files: see <ebb/file.h>. To regions one is a file, and to reclaim it is shared memory.
 *
 * A page takes up room for as long as it has a record, wherever its content is, and even if that
 * is all zeros. So a store to a page that a file already has fails only if swap does. The
 * object's `committed` counts these records. Callers hold its lock, except for the last call.
 */
#ifndef MM_FILE_ANONYMOUS_H
#define MM_FILE_ANONYMOUS_H

#include "../object/region.h"

/*
 * ebb_page_install() for a file of either kind. Returns 0 or, having freed the frame, -EBB_ENOSPC,
 * or -EBB_EAGAIN if memory is short.
 */
EBB_CHECKED int ebb_file_install(struct page *page, struct view *view, page_index_t index);

/* Unmaps and drops the pages in [first, end) of a file of either kind. */
void ebb_file_drop_pages(struct view *view, page_index_t first, page_index_t end);

/* Gives back all that an anonymous file has taken, before it is destroyed. */
void ebb_anonymous_file_empty(struct ebb_object *file);

#endif
