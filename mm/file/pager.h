/* The file pager: moves pages between the cache and their file, by synchronous calls. */
#ifndef MM_FILE_PAGER_H
#define MM_FILE_PAGER_H

#include "../space/get_page.h"

extern const struct pager ebb_file_pager;

/*
 * With the file locked: adds its first run of dirty pages from `*index` on to the transfer, as far
 * as there is room, and moves `*index` past it. Returns its length.
 */
unsigned ebb_file_write_begin(struct file_transfer *transfer, struct ebb_object *file,
                              page_index_t *index);
/* With no lock: writes them. */
EBB_CHECKED int ebb_file_write_finish(const struct file_transfer *transfer, bool urgent);

#endif
