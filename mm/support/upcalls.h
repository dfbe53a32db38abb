/*
 * The seams. A folder of mm/ includes only those below it, and these are the only calls that go the
 * other way. mm/upcalls.c connects each to the module that answers it.
 */
#ifndef MM_SUPPORT_UPCALLS_H
#define MM_SUPPORT_UPCALLS_H

#include "base.h"

struct domain;
struct page;
struct set;

/* From frame/ to reclaim/: supply and demand. */

/* A frame has been allocated or charged, which may leave the set short. Spin locks may be held. */
void ebb_upcall_frame_taken(struct set *set);
/* Pages have joined a free or a cache queue. */
void ebb_upcall_frames_available(struct ebb *mm);

/* From anywhere below reclaim/, with no object locked: see reclaim/direct.h. */

bool ebb_upcall_direct_reclaim(struct ebb *mm, uint32_t wanted);
EBB_CHECKED int ebb_upcall_wait_for_frames(struct ebb *mm);

/* From object/, with the object locked. */

/* To reclaim/: a page is being brought in; and if it had been evicted, the second follows. */
void ebb_upcall_page_in(struct page *page);
void ebb_upcall_refault(struct page *page, uint32_t shadow, int heading);
/* To reclaim/: it has been read. Returns its place_t. */
uint8_t ebb_upcall_place_of_read(struct page *page);

/*
 * From swap/ to reclaim/, perhaps in an interrupt handler: a request needs a thread to finish it.
 */

void ebb_upcall_wake_daemon(struct ebb *mm);
void ebb_upcall_wake_laundry(struct domain *domain);

/* From frame/ to swap/. */

bool ebb_upcall_swap_has_room(struct ebb *mm);

#endif
