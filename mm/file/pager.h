/* The file pager: moves pages between the cache and their file, by synchronous calls. */
#ifndef MM_FILE_PAGER_H
#define MM_FILE_PAGER_H

#include "../object/object.h"

/* Consecutive pages in flight. A write to a volume may have such a run from each of several files.
 */
struct file_transfer {
	struct ebb_object *file;
	unsigned count;
	struct page *pages[EBB_MAX_CLUSTER];
};

/*
 * With the file locked: installs frames for the missing page at `index` and for the neighbours that
 * the plan has. Returns false if memory is short.
 */
EBB_CHECKED bool ebb_file_read_begin(struct file_transfer *transfer, struct view *view,
                                     page_index_t index, const struct plan *plan);
/* With no lock: reads them. Those who have a page pinned learn of a failure as they unpin it. */
void ebb_file_read_finish(struct file_transfer *transfer);

/* The flags of a page that write() must not change. A volume lets an append overtake write-back. */
static inline unsigned file_busy_flags(const struct ebb_object *file)
{
	return file->volume ? PAGE_READING : PAGE_IN_FLIGHT;
}

/*
 * With the file locked: adds its first run of dirty pages from `*index` on to the transfer, as far
 * as there is room, and moves `*index` past it. Returns its length.
 */
unsigned ebb_file_write_begin(struct file_transfer *transfer, struct ebb_object *file,
                              page_index_t *index);
/* With no lock: writes them. */
EBB_CHECKED int ebb_file_write_finish(const struct file_transfer *transfer, bool urgent);

/* Writes the dirty pages in [first, end), and waits. */
EBB_CHECKED int ebb_file_sync_range(struct ebb_object *file, page_index_t first, page_index_t end);

/* With no lock: ebb_file_resize(), but for clearing the last page of an anonymous file. */
void ebb_file_set_size(struct ebb_object *file, uint64_t size);

#endif
