/* Readahead: the plan for the pages round a miss. It works under any policy that has none of its
 * own. */
#ifndef MM_READAHEAD_READAHEAD_H
#define MM_READAHEAD_READAHEAD_H

#include "../object/plan.h"

/* Makes the plan, and tells the policy of the pages that it leaves behind. The object is locked. */
void ebb_plan(const struct miss *miss, struct plan *plan);

/* Whether the frames that it could use are free. `space` may be NULL, here and below. */
bool ebb_plan_has_frames(struct ebb *mm, const struct ebb_space *space, const struct plan *plan);
/* With no object locked: frees cache pages for it, and cuts it down to what the ceilings leave. */
void ebb_plan_get_frames(struct ebb *mm, struct ebb_space *space, struct plan *plan);

#endif
