/*
 * Taking pages out of their slots, in the order of the device. A page is read in, unless it is
 * resident, and made dirty, which frees its slot. That is an ordinary state at every step, so the
 * work can be dropped at any point with nothing to undo.
 */
#ifndef MM_SWAP_EVACUATE_H
#define MM_SWAP_EVACUATE_H

#include "read.h"
#include "reverse_scan.h"

/*
 * Deals with the scan's next owners, before number `end`, as far as one request goes. It reads at
 * most `pages` pages, and fewer if frames are short. Owners whose slots have changed, or are being
 * read already, are passed over. The caller holds no lock, and keeps the area from closing.
 *
 * The request's `done` must make the pages dirty.
 * Returns the first page of the request, pinned, or NULL if there was no request.
 */
struct page *ebb_evacuate(struct reverse_scan *scan, uint32_t end, unsigned pages,
                          request_done_fn *done);

#endif
