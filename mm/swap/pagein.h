/* Bringing pages back from swap. */
#ifndef MM_SWAP_PAGEIN_H
#define MM_SWAP_PAGEIN_H

#include "../frame/page.h"

struct plan;
struct view;

struct pagein {
	struct request *completed;
	uint32_t waiters;
};

/*
 * Starts to read the page at `index`, if it is on a device, and the plan's pages, as far as there
 * are free frames. The caller holds the object's lock, and finds the pages in the view, marked
 * PAGE_READING. MAX_INDEX stands for no page.
 */
void ebb_pagein_start(struct view *view, page_index_t index, const struct plan *plan);

/*
 * Completed reads are verified and handed over by whichever thread is waiting for one, which saves
 * a switch of threads. If none waits, the page daemon does it.
 */
void ebb_pagein_announce(struct ebb *mm);
void ebb_pagein_finish(struct ebb *mm);

/*
 * With no lock: waits until a pinned page is not in flight, and unpins it. Returns 0, -EBB_EINTR,
 * or the error of its read: -EBB_EIO or -EBB_EBADMSG.
 */
int ebb_page_await(struct page *page, bool cancellable);

#endif
