#include "pager.h"

#include "../frame/alloc.h"
#include "../object/batch.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../swap/pagein.h"

/* The pause before pages that a file has refused are offered again. */
#define RETRY_NS SECOND_NS

/* Dirty file pages belong to no process, so they must never be what fills RAM. */
#define DIRTY_SHARE 2

static bool is_wanted(const struct view *view, page_index_t index, const struct plan *plan)
{
	return index < object_end(view->object) && stride_has(&plan->read, index) &&
	       !view_page(view, index);
}

bool ebb_file_read_begin(struct file_transfer *transfer, struct view *view, page_index_t index,
                         const struct plan *plan)
{
	struct ebb *mm = view->object->mm;
	uint32_t limit = clamp32(excess32(ebb_frames_stock(mm), 2), 1, EBB_MAX_CLUSTER);
	page_index_t first = index, end = index + 1;

	while (end - first < limit && is_wanted(view, end, plan))
		end++;
	while (end - first < limit && is_wanted(view, first - 1, plan))
		first--;
	transfer->file = view->object;
	for (transfer->count = 0; transfer->count < end - first; transfer->count++) {
		page_index_t at = first + transfer->count;
		struct page *page = ebb_read_begin(view, at, at != index, plan->heading);

		if (!page)
			break;
		transfer->pages[transfer->count] = page;
	}
	return transfer->count > 0;
}

/* Calls the pager, and then `conclude` for each page, with the result as its context. */
static int transfer_pages(const struct file_transfer *transfer, bool write, visitor_fn *conclude)
{
	const struct ebb_object *file = transfer->file;
	struct ebb_frame frames[EBB_MAX_CLUSTER];
	struct ebb *mm = file->mm;
	struct batch batch;
	int error;

	batch_init(&batch, mm, &error);
	for (unsigned i = 0; i < transfer->count; i++) {
		frames[i] = page_frame(mm, transfer->pages[i]);
		ebb_batch_add_busy(&batch, transfer->pages[i]);
	}
	error = (write ? file->file_ops->write : file->file_ops->read)(
		file->file_context, transfer->pages[0]->index, frames, transfer->count);
	if (error) {
		count(mm, io_errors, 1);
		ebb_log(mm, "cannot %s %u pages of a file: error %u", write ? "write" : "read",
		        transfer->count, (unsigned)-error);
	} else if (write) {
		count(mm, file_outs, transfer->count);
	} else {
		count(mm, file_ins, transfer->count);
	}
	ebb_batch_visit(&batch, conclude);
	ebb_event_signal(mm, &mm->transit->progress);
	return error;
}

static place_t conclude_read(struct batch *batch, struct page *page)
{
	const int *error = batch->context;

	return ebb_read_conclude(page, *error ? PAGE_UNREADABLE : 0);
}

void ebb_file_read_finish(struct file_transfer *transfer)
{
	struct ebb *mm = transfer->file->mm;

	ebb_stall_begin(mm);
	relaxed_add(mm->transit->reads, 1);
	transfer_pages(transfer, false, conclude_read);
	relaxed_sub(mm->transit->reads, 1);
	ebb_stall_end(mm);
	transfer->count = 0;
}

static place_t conclude_write(struct batch *batch, struct page *page)
{
	const int *error = batch->context;
	place_t place = ebb_write_conclude(page, !*error);

	page->object->writing--;
	return *error && place == QUEUE_FILE_LAUNDRY ? QUEUE_REFUSED : place;
}

/* A mapping may have written past the end. That must not reach a file that is about to grow. */
static void clear_past_end(struct page *page)
{
	const struct ebb_object *file = page->object;
	size_t tail = file->size % EBB_PAGE_SIZE;

	if (tail && page->index == file->size >> EBB_PAGE_SHIFT)
		__builtin_memset((char *)page_data(file->mm, page) + tail, 0, EBB_PAGE_SIZE - tail);
}

static void begin_writes(const struct file_transfer *transfer)
{
	if (transfer->count)
		clear_past_end(transfer->pages[transfer->count - 1]);
	for (unsigned i = 0; i < transfer->count; i++)
		ebb_queue_move(transfer->file->mm, transfer->pages[i],
		               ebb_write_begin(transfer->pages[i]));
	transfer->file->writing += transfer->count;
}

static place_t take_cluster(struct batch *batch, struct page *seed)
{
	struct file_transfer *transfer = batch->context;

	transfer->file = seed->object;
	transfer->count = ebb_write_gather(seed, EBB_MAX_CLUSTER, transfer->pages);
	begin_writes(transfer);
	return STAY;
}

static void take_oldest_cluster(struct domain *domain, enum queue_id queue,
                                struct file_transfer *transfer)
{
	struct batch batch;

	batch_init(&batch, domain->mm, transfer);
	ebb_batch_pick(&batch, domain, queue, true, 1);
	ebb_batch_visit(&batch, take_cluster);
}

unsigned ebb_pageout_file(struct domain *domain)
{
	struct pager *pager = &domain->mm->pagers[domain->number];
	struct ebb *mm = domain->mm;
	struct file_transfer transfer;

	transfer.count = 0;
	if (queue_length(domain, QUEUE_REFUSED) && now_ns(mm) >= pager->retry_ns)
		take_oldest_cluster(domain, QUEUE_REFUSED, &transfer);
	else if (queue_length(domain, QUEUE_FILE_LAUNDRY))
		take_oldest_cluster(domain, QUEUE_FILE_LAUNDRY, &transfer);
	if (!transfer.count)
		return 0;
	if (transfer_pages(&transfer, true, conclude_write))
		pager->retry_ns = now_ns(mm) + RETRY_NS;
	else
		relaxed_store(mm->transit->written_ns, now_ns(mm));
	return transfer.count;
}

bool ebb_file_must_sync(const struct ebb_object *file, const struct page *page)
{
	struct ebb *mm = file->mm;

	return !(page && page_is(page, PAGE_DIRTY)) && file->dirty >= mm->domains[0].cluster &&
	       relaxed_load(mm->objects->dirty_in_files) >= mm->frames / DIRTY_SHARE;
}

/* Write-protects a page, so that it stays as it is. The caller flushes. */
static bool needs_writing(struct page *page)
{
	if (!page || page_is(page, PAGE_IN_FLIGHT))
		return false;
	ebb_mappings_clear(page, EBB_WRITE | EBB_DIRTY);
	return page_is(page, PAGE_DIRTY);
}

/*
 * Moves `*index` to the next dirty page and begins to write from there; or to a page that someone
 * else is writing, which it returns pinned.
 */
static struct page *take_next_dirty(struct file_transfer *transfer, page_index_t *index,
                                    page_index_t end)
{
	struct view *view = object_first_view(transfer->file);
	struct page *page;

	transfer->count = 0;
	page = ebb_view_next_unwritten(view, index, end);
	if (page && page_is(page, PAGE_WRITING)) {
		ebb_page_pin(page);
		return page;
	}
	while (page && *index < end && transfer->count < EBB_MAX_CLUSTER &&
	       needs_writing(view_page(view, *index)))
		transfer->pages[transfer->count++] = view_page(view, (*index)++);
	return NULL;
}

int ebb_file_sync_range(struct ebb_object *file, page_index_t first, page_index_t end)
{
	struct file_transfer transfer = {.file = file};
	struct page *busy;
	int result = 0;

	do {
		int error = 0;

		object_lock(file);
		busy = take_next_dirty(&transfer, &first, end);
		ebb_mappings_flush(file);
		begin_writes(&transfer);
		object_unlock(file);
		if (busy)
			error = ebb_page_await(busy, false);
		else if (transfer.count)
			error = transfer_pages(&transfer, true, conclude_write);
		result = result ? result : error;
	} while (busy || transfer.count);
	return result;
}

int ebb_file_sync(struct ebb_object *file)
{
	return file->file_ops->write ? ebb_file_sync_range(file, 0, MAX_INDEX) : 0;
}
