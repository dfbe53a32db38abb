/* The pager of anonymous memory. A page goes to the pool if there is one, and from there to swap.
 */
#ifndef MM_SPACE_ANONYMOUS_H
#define MM_SPACE_ANONYMOUS_H

#include "../object/object.h"

extern const struct pager ebb_private_pager, ebb_shared_pager;

/* What those two have in common with the pager of anonymous files. */

int ebb_anonymous_get(struct page_lookup *lookup);
bool ebb_anonymous_can_put(const struct ebb_object *object);
void ebb_anonymous_put(struct page *page);
void ebb_anonymous_free_slot(struct ebb *mm, swap_slot_t slot);

#define ANONYMOUS_OPERATIONS                                                                       \
	.get = ebb_anonymous_get, .can_put = ebb_anonymous_can_put, .put = ebb_anonymous_put,      \
	.free_slot = ebb_anonymous_free_slot

#endif
