/* What files of both kinds have in common. */
#ifndef MM_FILE_FILE_H
#define MM_FILE_FILE_H

#include "../object/object.h"

/* A new file, locked. Its records are added to `table_bytes`, unless that is NULL. */
struct ebb_object *ebb_file_create_locked(struct ebb *mm, const struct pager *pager,
                                          const struct ebb_file_ops *ops, void *context,
                                          size_t *table_bytes);

/* With no lock: ebb_file_resize(), but for clearing the last page of an anonymous file. */
void ebb_file_set_size(struct ebb_object *file, uint64_t size);

/* With the file locked: notes a use of a page that no mapping will tell of. */
void ebb_file_use_page(struct ebb_object *file, struct page *page);

#endif
