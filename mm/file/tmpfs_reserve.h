/*
 * Keeping room for programs, however tmpfs is filled.
 *
 * No kill frees a page of a limited anonymous file, and a dirty one leaves RAM only while swap
 * works. So once those files are larger than half of RAM, their dirty pages must leave a reserve of
 * frames that a program could have even if swap failed now. A writer that would go beyond it waits
 * for some of them to be written, or compressed; and fails if they cannot be.
 *
 * These are operations of the pager of anonymous files: see object/pager.h.
 */
#ifndef MM_FILE_TMPFS_RESERVE_H
#define MM_FILE_TMPFS_RESERVE_H

#include "../object/object.h"

void ebb_tmpfs_count_dirty(struct page *page, int change);
bool ebb_tmpfs_must_throttle(const struct ebb_object *file);
/* Returns 0, -EBB_EINTR or -EBB_ENOSPC. */
EBB_CHECKED int ebb_tmpfs_throttle(struct ebb_object *file);

#endif
