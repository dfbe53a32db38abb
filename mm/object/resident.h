/*
 * A page's stay in an object: how it enters, becomes dirty or clean, is kept busy, and leaves.
 * Callers hold the object's lock, unless a comment says otherwise.
 */
#ifndef MM_OBJECT_RESIDENT_H
#define MM_OBJECT_RESIDENT_H

#include "region.h"
#include "sharing.h"

/*
 * Makes a new frame the page at `index`, for `view` and for every view that shares its slot. The
 * record must not be resident. Returns false, having freed the frame, if memory is short.
 */
EBB_CHECKED bool ebb_page_install(struct page *page, struct view *view, page_index_t index);

/*
 * Takes an unmapped page out of its records, which keep its slot and the `shadow` entry. The
 * caller frees it.
 */
void ebb_page_withdraw(struct page *page, uint32_t shadow);

/*
 * Makes one page, or those in [first, end), absent from a view. Frames and slots that no other view
 * has are freed. The view's regions must not have them mapped. The first keeps the record's place,
 * which the caller must fill again.
 */
void ebb_record_discard(struct record *record, page_index_t index);
void ebb_view_discard(struct view *view, page_index_t first, page_index_t end);
/* The same for a view that is not private, after unmapping the pages everywhere. */
void ebb_view_truncate(struct view *view, page_index_t first, page_index_t end);

/* Notes that the content differs from any copy, and frees its slot. */
void ebb_page_dirty(struct page *page);
/* Notes that the content need not be written. */
void ebb_page_clean(struct page *page);
/* Records where a page has been written to, or with NO_SLOT frees its slot. */
void ebb_page_set_slot(struct page *page, swap_slot_t slot, uint32_t checksum);

/* The queue for a page that is unmapped and unwanted. */
enum queue_id ebb_page_exit_queue(const struct page *page);

/* A pin keeps the frame, and a hold on the object, while the lock is dropped. */
void ebb_page_pin(struct page *page);
/* Called without the lock. */
void ebb_page_unpin(struct page *page, bool dirtied);

/* Marks a page PAGE_READING or PAGE_WRITING, which holds its object. */
void ebb_page_begin_io(struct page *page, enum page_flag direction);
/* Whether an orphan's last user has gone, so that it is to be freed. */
bool ebb_page_abandoned(const struct page *page);

/* Wires a page for a locked region. */
void ebb_page_wire(struct page *page);
/* Lets it go if no such region, apart from `except`, has it any more. */
void ebb_page_review_wiring(struct page *page, const struct region *except);

#endif
