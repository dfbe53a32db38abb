/* The file pager: moves pages between the cache and their file, by synchronous calls. */
#ifndef MM_FILE_PAGER_H
#define MM_FILE_PAGER_H

#include "../object/object.h"

/* A domain's state. */
struct pager {
	uint64_t retry_ns; /* when QUEUE_REFUSED may be tried again */
};

/* Consecutive pages in flight. */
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

/*
 * With the file locked: whether a writer must sync it before it dirties `page`, which may be NULL.
 * So the one who fills RAM waits for the device, and gets its errors.
 */
bool ebb_file_must_sync(const struct ebb_object *file, const struct page *page);

/* Writes the dirty pages in [first, end), and waits. */
EBB_CHECKED int ebb_file_sync_range(struct ebb_object *file, page_index_t first, page_index_t end);

/* For the laundry: writes one cluster, if there is one, and returns its pages. */
unsigned ebb_pageout_file(struct domain *domain);

#endif
