#include "frame_set.h"

#include "../frame/alloc.h"
#include "../support/upcalls.h"

static bool take(struct frame_set *set)
{
	return !__atomic_exchange_n(&set->is_taken, true, __ATOMIC_ACQUIRE);
}

/* The last free frames go only to a set that has none. */
bool ebb_frame_set_take(struct frame_set *set, struct ebb *mm, unsigned wanted)
{
	if (!take(set))
		return false;
	for (; set->count < wanted; set->count++) {
		ebb_upcall_direct_reclaim(mm, 1);
		set->frames[set->count] =
			ebb_page_alloc(mm, set->count ? ALLOC_NORMAL : ALLOC_RESERVE);
		if (!set->frames[set->count])
			break;
	}
	return true;
}

void ebb_frame_set_return(struct frame_set *set)
{
	__atomic_store_n(&set->is_taken, false, __ATOMIC_RELEASE);
}

void ebb_frame_set_trim(struct ebb *mm, struct frame_set *set, unsigned kept)
{
	if (!take(set))
		return;
	while (set->count > kept)
		ebb_page_free(mm, set->frames[--set->count]);
	ebb_frame_set_return(set);
}
