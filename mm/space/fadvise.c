/* posix_fadvise(): advice on a file's pages, whether or not anybody maps them. */
#include <ebb/file.h>

#include "../file/pager.h"
#include "../file/volume.h"
#include "../frame/alloc.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../reclaim/ceiling.h"
#include "../reclaim/evict.h"
#include "../reclaim/shortage.h"

/* To read more than this share of RAM ahead would only push out what was read first. */
#define PREFETCH_SHARE 4

/* Reads the first run of missing pages. Returns where to go on, or MAX_INDEX to stop. */
static page_index_t read_some(struct view *view, page_index_t index, page_index_t end,
                              uint8_t payer)
{
	struct ebb_object *file = view->object;
	struct file_transfer transfer;
	struct plan plan = {0};

	transfer.count = 0;
	ebb_frames_restock(file->mm, EBB_MAX_CLUSTER + 2);
	object_lock(file);
	file->payer = payer;
	end = min32(end, object_end(file));
	while (index < end && view_page(view, index))
		index++;
	plan.read = (struct stride){index, 1, excess32(end, index)};
	if (index >= end || !ebb_frames_stock(file->mm) ||
	    !ebb_file_read_begin(&transfer, view, index, &plan))
		index = MAX_INDEX;
	else
		index += transfer.count;
	object_unlock(file);
	if (transfer.count)
		ebb_file_read_finish(&transfer);
	return index;
}

static void prefetch(struct ebb_space *space, struct view *view, page_index_t first,
                     page_index_t end)
{
	struct ebb *mm = view->object->mm;
	uint32_t most =
		min32(mm->frames / PREFETCH_SHARE, space ? ebb_ceiling_room(space) : UINT32_MAX);

	end = (page_index_t)min64(end, (uint64_t)first + most);
	while (first < end && !ebb_cancelled(mm))
		first = read_some(view, first, end, space_payer(space));
}

/* A dirty page goes once it has been written. One that is mapped is somebody else's concern. */
static void drop_page(struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (page->pins || ebb_mappings_clear(page, 0))
		return;
	if (page_in_service(page))
		ebb_queue_move(mm, page, ebb_page_evict(page));
	if (page_queue(page) == QUEUE_WRITE_BACK)
		ebb_volume_hurry(page->object->volume);
	else if (page_queue(page) == QUEUE_CACHE && ebb_page_reclaim(page) == QUEUE_FREE)
		ebb_page_free(mm, page);
}

static void drop(struct view *view, page_index_t index, page_index_t end)
{
	struct page *page;

	do {
		object_lock(view->object);
		for (unsigned done = 0;
		     (page = ebb_view_next_page(view, &index, end)) && done < EBB_MAX_CLUSTER;
		     done++, index++)
			drop_page(page);
		ebb_mappings_flush(view->object);
		object_unlock(view->object);
	} while (page);
}

static page_index_t clamp_index(uint64_t index)
{
	return (page_index_t)min64(index, MAX_INDEX);
}

void ebb_file_advise(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                     uint64_t bytes, enum ebb_advice advice)
{
	struct view *view = object_first_view(file);
	uint64_t size, end;

	if (!object_is_file(file))
		return;
	object_lock(file);
	size = file->size;
	object_unlock(file);
	if (offset >= size)
		return;

	/* A page that lies partly outside the range is read, but not dropped. */
	end = offset + min64(bytes, size - offset);
	if (advice == EBB_ADVISE_WILLNEED)
		prefetch(space, view, clamp_index(offset >> EBB_PAGE_SHIFT),
		         clamp_index(pages_in(end)));
	else if (advice == EBB_ADVISE_DONTNEED)
		drop(view, clamp_index(pages_in(offset)),
		     clamp_index(end == size ? pages_in(end) : end >> EBB_PAGE_SHIFT));
}
