/* The calls of <ebb/steer.h>. */
#include <ebb/steer.h>

#include "../frame/alloc.h"
#include "../object/reverse_map.h"
#include "../reclaim/evict.h"
#include "../reclaim/victim.h"

void ebb_space_set_oom_bias(struct ebb_space *space, int bias)
{
	relaxed_store(space->oom_bias, bias);
}

int32_t ebb_space_oom_rank(struct ebb_space *space)
{
	struct ebb_space_info info;

	ebb_space_info(space, &info);
	return ebb_victim_rank(space, info.resident + info.swapped + info.metadata);
}

static bool is_mapped(const struct view *view, const struct page *page)
{
	for_each_attachment(attachment, view, page->index, page->index + 1)
		if (ebb_mapping_state(attachment, page))
			return true;
	return false;
}

static void drop_if_spare(struct view *view, struct page *page)
{
	struct ebb *mm = view->object->mm;

	if (page->pins || page_is(page, PAGE_DIRTY | PAGE_IN_FLIGHT) || is_mapped(view, page))
		return;
	if (page_in_service(page))
		ebb_queue_move(mm, page, ebb_page_evict(page));
	if (page_queue(page) == QUEUE_CACHE && ebb_page_reclaim(page) == QUEUE_FREE)
		ebb_page_free(mm, page);
}

/* Looks at a leaf of a file from `index` on. Returns where to go on, or MAX_INDEX. */
static page_index_t drop_some(struct ebb_object *file, page_index_t index)
{
	page_index_t stop = MAX_INDEX;
	struct page *page;

	object_lock(file);
	if (!link_alone(&file->views)) {
		struct view *view = object_first_view(file);

		if (ebb_view_next_page(view, &index, MAX_INDEX))
			stop = leaf_end(index, MAX_INDEX);
		for (; (page = ebb_view_next_page(view, &index, stop)); index++)
			drop_if_spare(view, page);
	}
	object_unlock(file);
	return stop;
}

void ebb_drop_caches(struct ebb *mm)
{
	struct ebb_object *object = NULL;

	while ((object = ebb_object_next(mm, object)))
		for (page_index_t index = 0; object_is_file(object) && index < MAX_INDEX;)
			index = drop_some(object, index);
}
