#include "readahead.h"

#include "../object/reverse_map.h"
#include "../support/tunable.h"
#include "hunt.h"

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
		place_t place;

		if (!page || !page_in_service(page) || page_queue(page) == QUEUE_SHELTERED)
			continue;
		place = policy(mm)->passed(page);
		if (place == STAY && page_payer(mm, page))
			place = ebb_hunt_note_passed(page);
		ebb_queue_move(mm, page, place);
	}
	ebb_mappings_flush(view->object);
}
