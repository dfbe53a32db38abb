#include "readahead.h"

#include "../object/reverse_map.h"
#include "../support/tunable.h"

void ebb_plan(const struct miss *miss, struct plan *plan)
{
	struct ebb *mm = miss->view->object->mm;

	*plan = (struct plan){0};
	if (miss->advice == EBB_ADVISE_RANDOM)
		return;
	policy(mm)->plan(miss, plan);
	plan->read.count = min32(plan->read.count, tunable(mm, TUNE_READAHEAD));
}

void ebb_plan_pass(struct view *view, const struct plan *plan)
{
	struct ebb *mm = view->object->mm;

	for (uint32_t i = 0; i < plan->pass.count; i++) {
		struct page *page = view_page(view, stride_at(&plan->pass, i));

		if (page && page_in_service(page))
			ebb_queue_move(mm, page, policy(mm)->passed(page));
	}
	ebb_mappings_flush(view->object);
}
