/*
 * Floors: pages that others' pressure may not take.
 *
 * A floor is shared out as quotas. The group's spaces, the oldest first, get one that covers all
 * that they have, if so much is left. Those that do not fit share the rest; if all fit, it goes to
 * the pages of read() and write(). So a hog cannot take the floor from a small relative.
 *
 * The policy knows nothing of this. When it has chosen a victim that somebody has a quota for, the
 * page moves to QUEUE_SHELTERED instead, out of the policy's sight, and is never examined in vain
 * again. Pages leave the shelter unseen, when they are freed, so now and then it is counted afresh.
 */
#ifndef MM_RECLAIM_FLOOR_H
#define MM_RECLAIM_FLOOR_H

#include "../object/group.h"

/* The nearest group round a space that has a floor, or NULL. */
struct group *ebb_floor_group(const struct ebb_space *space);

/* For these two, the caller holds the object's lock. */

/* Takes a victim into somebody's quota, if any has room. It is then for QUEUE_SHELTERED. */
bool ebb_floor_shelters(struct page *page);
/* Whether the page belongs to a space that a floor covers whole. */
bool ebb_floor_covers(const struct page *page);

uint32_t ebb_sheltered_pages(struct ebb *mm);

/* Whether ebb_floors_review() has anything to do. Needs no lock. */
bool ebb_floors_exist(struct ebb *mm);

/*
 * Before pages are evicted, under the lock of the list of spaces: shares out the floors, and counts
 * the shelter if that is due or `thorough`.
 */
void ebb_floors_review(struct ebb *mm, bool thorough);

#endif
