/*
 * Pages on their way in and out: what swap, the pool and files have in common. Callers hold the
 * object's lock.
 */
#ifndef MM_OBJECT_PAGE_IO_H
#define MM_OBJECT_PAGE_IO_H

#include "object.h"

/* Tries at a page, all but the first without readahead, before its request fails. */
#define READ_ATTEMPTS 3

struct page_io {
	struct event progress; /* a request has completed, or a page is no longer in flight */
	uint32_t reads;        /* requests in flight */
	uint64_t written_ns;   /* when a write last worked */
};

/*
 * Installs an empty frame for a page that is not resident, and lets the policy learn from its
 * return. `ahead` means that nobody has asked for it yet. NULL if memory is short.
 */
struct page *ebb_page_bring_back(struct view *view, page_index_t index, bool ahead, int heading);
/* The same, and marks it PAGE_READING. */
struct page *ebb_read_begin(struct view *view, page_index_t index, bool ahead, int heading);
/* Ends such a read, inside a batch's visitor. `failure` is 0, PAGE_UNREADABLE or PAGE_CORRUPT. */
place_t ebb_read_conclude(struct page *page, unsigned failure);

/* Finds up to `limit` pages that neighbour `seed` in its object and are on its queue, ascending. */
unsigned ebb_write_gather(struct page *seed, unsigned limit, struct page **pages);
/* Takes a dirty page that no mapping can write, and returns its place for the duration. */
place_t ebb_write_begin(struct page *page);
/* Inside a batch's visitor. After a failure the page is dirty again. */
place_t ebb_write_conclude(struct page *page, bool worked);

#endif
