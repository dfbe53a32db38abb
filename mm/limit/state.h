/* The state of the limits, which their files share. The sums are in frame/set.h. */
#ifndef MM_LIMIT_STATE_H
#define MM_LIMIT_STATE_H

#include "../reclaim/limit_hooks.h"

/* The arrays go by a group's number. */
struct limits {
	/* Under the lock of the list of spaces. */
	unsigned users[EBB_MAX_GROUPS +
	               1]; /* spaces and groups that lie directly in it; 0 if vacant */
	const struct ebb_space *leaders[EBB_MAX_GROUPS + 1]; /* or NULL; only compared */
	uint32_t floors;                                     /* their sum */

	/* The first page daemon's. */
	int64_t credits[EBB_MAX_GROUPS + 1]; /* for ebb_floors_choose() */
	uint64_t unsettled;                  /* a bit for each group that wants another pass */
};

extern const struct limit_hooks ebb_limit_hooks;

/* With the lock of the list of spaces held. */
void ebb_group_leave(struct ebb_space *space);

/* With its object locked: whether a space outside the group maps the page, or shares it by fork().
 */
bool ebb_page_serves_outsider(const struct page *page, const struct set *group);

#endif
