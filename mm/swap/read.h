/*
 * Building a read of swap, for faults, readahead, swapoff and compaction alike.
 *
 * A read is a list of pages in the order of their slots. A whole page is read into its own frame. A
 * packed slot is read into a frame of the request's, from which its pages are unpacked. Short gaps
 * between the slots are read too, all into one frame, and thrown away.
 */
#ifndef MM_SWAP_READ_H
#define MM_SWAP_READ_H

#include "../object/record_table.h"
#include "request.h"

/* A card reads this many slots in less time than it takes over another request. */
#define MAX_GAP 3

/* Whether a read from `first` up to and with `last` should go on to `next`, which is no earlier. */
bool ebb_read_reaches(struct ebb *mm, swap_slot_t first, swap_slot_t last, swap_slot_t next);

/*
 * Readies a request for a slot that lies after its last. Returns false if the request is full, or
 * does not reach that far, or frames are short. It must then get no more pages.
 */
EBB_CHECKED bool ebb_read_cover(struct request *request, swap_slot_t slot);
/* Adds the page whose slot has just been covered, and which is marked PAGE_READING. */
void ebb_read_add(struct request *request, struct page *page, const struct record *record);
/* Submits it and returns true; or frees it, if it has no page. Takes NULL too. */
bool ebb_read_submit(struct request *request, request_done_fn *done);

/* Sees to a page that has been read, and still has its slot. It would go to `place`. */
typedef place_t arrival_fn(struct page *page, place_t place);

/* What a read's `done` comes to: verifies and hands over the pages, and frees the request. */
void ebb_read_finish(struct request *request, arrival_fn *arrive);

#endif
