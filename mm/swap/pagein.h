/* Bringing pages back from swap. */
#ifndef MM_SWAP_PAGEIN_H
#define MM_SWAP_PAGEIN_H

#include "../frame/queue.h"

#define MAX_READAHEAD (2 * EBB_MAX_CLUSTER)

/* Tries at a page, all but the first without readahead, before its fault fails. */
#define READ_ATTEMPTS 3

struct plan;
struct view;

struct pagein {
	struct request *completed;
	uint32_t attendants;
	uint32_t in_flight; /* requests */
};

/*
 * Starts to read the page at `index`, if it is on a device, and the plan's pages, as far as there
 * are free frames. The caller holds the object's lock, and finds the pages in the view, marked
 * PAGE_READING. MAX_INDEX stands for no page.
 */
void ebb_pagein_start(struct view *view, page_index_t index, const struct plan *plan);

/* Loads a page from the pool, at once. Returns 0, -EBB_ENOMEM or -EBB_EIO. */
EBB_CHECKED int ebb_pagein_from_pool(struct view *view, page_index_t index, int heading);

/*
 * Installs a frame for a page that is to be read, from swap or a file, and tells the policy. NULL
 * if memory is short.
 */
struct page *ebb_pagein_prepare(struct view *view, page_index_t index, bool ahead, int heading);
/* Ends such a read, inside a batch's visitor. `failure` is 0, PAGE_UNREADABLE or PAGE_CORRUPT. */
place_t ebb_pagein_conclude(struct page *page, unsigned failure);

/*
 * Completed reads are verified and handed over by whichever thread is waiting for one, which saves
 * a switch of threads. If none attends, the page daemon does it.
 */
void ebb_pagein_attend(struct ebb *mm);
void ebb_pagein_leave(struct ebb *mm);
void ebb_pagein_announce(struct ebb *mm);
void ebb_pagein_finish(struct ebb *mm);

#endif
