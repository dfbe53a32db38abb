#include "pager.h"

#include "../frame/alloc.h"
#include "../object/batch.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../swap/pagein.h"
#include "throttle.h"
#include "volume.h"

/* Records of evicted file pages only help the policy, so they may take only this share of RAM. */
#define FILE_RECORD_SHARE 64

static bool is_wanted(const struct view *view, page_index_t index, const struct plan *plan)
{
	return index < object_end(view->object) && stride_has(&plan->read, index) &&
	       !view_page(view, index);
}

/* Installs frames for one run of missing pages: the one round the lookup's, or the plan's first.
 */
static int get(struct page_lookup *lookup)
{
	struct file_transfer *transfer = &lookup->transfer;
	const struct plan *plan = &lookup->plan;
	struct view *view = lookup->view;
	uint32_t limit =
		clamp32(excess32(ebb_frames_free_count(lookup->mm), 2), 1, EBB_MAX_CLUSTER);
	page_index_t index = lookup->index, first, end;

	for (uint32_t i = 0; index == MAX_INDEX && i < plan->read.count; i++)
		if (is_wanted(view, stride_at(&plan->read, i), plan))
			index = stride_at(&plan->read, i);
	if (index == MAX_INDEX || view_page(view, index))
		return 0;
	for (end = index + 1; end - index < limit && is_wanted(view, end, plan);)
		end++;
	for (first = index; end - first < limit && is_wanted(view, first - 1, plan);)
		first--;
	for (page_index_t at = first; at < end; at++) {
		struct page *page = ebb_read_begin(view, at, at != index, plan->heading);

		if (!page)
			break;
		transfer->pages[transfer->count++] = page;
	}
	return 0;
}

static struct ebb_object *first_file(const struct file_transfer *transfer)
{
	return transfer->pages[0]->object;
}

static void list_frames(const struct file_transfer *transfer, struct ebb_frame *frames)
{
	for (unsigned i = 0; i < transfer->count; i++)
		frames[i] = page_frame(first_file(transfer)->mm, transfer->pages[i]);
}

static int call_read(const struct file_transfer *transfer)
{
	const struct ebb_object *file = first_file(transfer);
	struct ebb_frame frames[EBB_MAX_CLUSTER];

	list_frames(transfer, frames);
	return file->file_ops->read(file->file_context, transfer->pages[0]->index, frames,
	                            transfer->count);
}

static int call_write(const struct file_transfer *transfer, bool urgent)
{
	struct ebb_frame frames[EBB_MAX_CLUSTER];
	struct ebb_file_run runs[EBB_MAX_RUNS];
	unsigned count = 0;

	list_frames(transfer, frames);
	for (unsigned i = 0; i < transfer->count; i++) {
		const struct page *page = transfer->pages[i];

		if (!i || page->object != transfer->pages[i - 1]->object)
			runs[count++] = (struct ebb_file_run){page->object->file_context,
			                                      page->index, 0, &frames[i]};
		runs[count - 1].count++;
	}
	return first_file(transfer)->volume->config.write(runs, count, urgent);
}

/* Calls `conclude` for each page, with the pager's result as its context. The files may then go. */
static void conclude_transfer(const struct file_transfer *transfer, bool write, int error,
                              visitor_fn *conclude)
{
	struct ebb *mm = first_file(transfer)->mm;
	struct batch batch;

	if (error) {
		count(mm, io_errors, 1);
		ebb_log(mm, "cannot %s %u pages of a file: error %u", write ? "write" : "read",
		        transfer->count, (unsigned)-error);
	} else if (write) {
		count(mm, file_outs, transfer->count);
	} else {
		count(mm, file_ins, transfer->count);
	}
	batch_init(&batch, mm, &error);
	for (unsigned i = 0; i < transfer->count; i++)
		ebb_batch_add_busy(&batch, transfer->pages[i]);
	ebb_batch_visit(&batch, conclude);
	ebb_event_signal(mm, &mm->page_io->progress);
}

static place_t conclude_read(struct batch *batch, struct page *page)
{
	const int *error = batch->context;

	return ebb_read_conclude(page, *error ? PAGE_UNREADABLE : 0);
}

/* Those who have a page pinned learn of a failure as they unpin it. */
static void read_pages(struct page_lookup *lookup)
{
	const struct file_transfer *transfer = &lookup->transfer;
	struct ebb *mm = lookup->mm;
	int error;

	ebb_stall_begin(mm);
	relaxed_add(mm->page_io->reads, 1);
	error = call_read(transfer);
	conclude_transfer(transfer, false, error, conclude_read);
	relaxed_sub(mm->page_io->reads, 1);
	ebb_stall_end(mm);
}

static place_t conclude_write(struct batch *batch, struct page *page)
{
	const int *error = batch->context;
	place_t place = ebb_write_conclude(page, !*error);

	page->object->writing--;
	page->object->orphans_writing -= page_is(page, PAGE_ORPHAN);
	return place;
}

int ebb_file_write_finish(const struct file_transfer *transfer, bool urgent)
{
	struct ebb_volume *volume = first_file(transfer)->volume;
	struct ebb *mm = first_file(transfer)->mm;
	int error;

	relaxed_add(volume->writes, 1);
	error = call_write(transfer, urgent);
	conclude_transfer(transfer, true, error, conclude_write);
	if (!error)
		relaxed_store(mm->page_io->written_ns, now_ns(mm));
	relaxed_sub(volume->writes, 1);
	ebb_volume_review(volume);
	return error;
}

/* A mapping may have written past the end. That must not reach a file that is about to grow. */
static void clear_past_end(struct page *page)
{
	const struct ebb_object *file = page->object;
	size_t tail = file->size % EBB_PAGE_SIZE;

	if (tail && page->index == file->size >> EBB_PAGE_SHIFT)
		__builtin_memset((char *)page_data(file->mm, page) + tail, 0, EBB_PAGE_SIZE - tail);
}

static void begin_writes(struct ebb_object *file, struct page *const *pages, unsigned count)
{
	if (count)
		clear_past_end(pages[count - 1]);
	for (unsigned i = 0; i < count; i++)
		ebb_queue_move(file->mm, pages[i], ebb_write_begin(pages[i]));
	file->writing += count;
}

/* A record is marked when its page becomes dirty, and unmarked here, once it is found clean. */
static struct page *next_unwritten(struct view *view, page_index_t *index, page_index_t end)
{
	struct ebb *mm = view->object->mm;
	const struct record *record;

	while ((record = ebb_record_next_marked(&view->table, index, end))) {
		struct page *page = record_page(mm, record);

		if (page && page_is(page, PAGE_DIRTY | PAGE_WRITING))
			return page;
		ebb_record_unmark(mm, &view->table, *index);
	}
	return NULL;
}

/* Begins to write the dirty pages that follow one another from `*index` on. */
static unsigned add_run(struct file_transfer *transfer, struct ebb_object *file,
                        page_index_t *index, page_index_t end)
{
	struct page **pages = &transfer->pages[transfer->count];
	unsigned count = 0;

	for (; *index < end && transfer->count + count < EBB_MAX_CLUSTER; ++*index) {
		struct page *page = view_page(object_first_view(file), *index);

		if (!page || !page_is(page, PAGE_DIRTY) || page_is(page, PAGE_IN_FLIGHT))
			break;
		/* The next store must fault, to make the page dirty again. */
		ebb_mappings_clear(page, EBB_WRITE | EBB_DIRTY);
		pages[count++] = page;
	}
	ebb_mappings_flush(file);
	begin_writes(file, pages, count);
	transfer->count += count;
	return count;
}

unsigned ebb_file_write_begin(struct file_transfer *transfer, struct ebb_object *file,
                              page_index_t *index)
{
	struct page *page;

	while ((page = next_unwritten(object_first_view(file), index, MAX_INDEX)) &&
	       page_is(page, PAGE_WRITING))
		++*index;
	return page ? add_run(transfer, file, index, MAX_INDEX) : 0;
}

static int sync_range(struct ebb_object *file, page_index_t first, page_index_t end)
{
	struct file_transfer transfer;
	struct page *page;
	int result = 0;
	bool urgent;

	object_lock(file);
	urgent = file->dirty <= EBB_MAX_CLUSTER;
	end = min32(end, object_end(file)); /* or it could chase a growing file for ever */
	while ((page = next_unwritten(object_first_view(file), &first, end))) {
		int error;

		transfer.count = 0;
		if (!add_run(&transfer, file, &first, end))
			ebb_page_pin(page); /* someone else is writing it */
		object_unlock(file);
		error = transfer.count ? ebb_file_write_finish(&transfer, urgent)
		                       : ebb_page_await(page, false);
		result = result ? result : error;
		object_lock(file);
	}
	object_unlock(file);
	return result;
}

int ebb_file_sync(struct ebb_object *file)
{
	return file->volume ? sync_range(file, 0, MAX_INDEX) : 0;
}

static bool can_put(const struct ebb_object *file)
{
	return file->volume && !volume_is_failing(file->volume);
}

static void put(struct page *page)
{
	ebb_volume_hurry(page->object->volume);
}

static void count_dirty(struct page *page, int change)
{
	page->object->dirty += change;
	if (change > 0)
		ebb_record_mark(&object_first_view(page->object)->table, page->index);
	ebb_volume_count_dirty(page->object, change);
}

/* Drops the leaf round `index` if it holds only memories and there are too many such. */
static void trim_file_records(struct view *view, page_index_t index)
{
	struct ebb *mm = view->object->mm;
	page_index_t first = index - index % TABLE_FANOUT;
	page_index_t end = leaf_end(first, MAX_INDEX);
	page_index_t at = first;

	if (relaxed_load(mm->objects->file_table_bytes) / EBB_PAGE_SIZE >=
	            mm->frames / FILE_RECORD_SHARE &&
	    !ebb_view_next_page(view, &at, end))
		ebb_view_discard(view, first, end);
}

static void reclaimed(struct view *view, page_index_t index)
{
	const struct ebb_object *file = view->object;

	trim_file_records(view, index);
	if (!view->resident && file->file_ops->emptied)
		file->file_ops->emptied(file->file_context);
}

const struct pager ebb_file_pager = {
	.kind = OBJECT_FILE,
	.get = get,
	.read = read_pages,
	.can_put = can_put,
	.put = put,
	.count_dirty = count_dirty,
	.reclaimed = reclaimed,
	.must_throttle = ebb_throttle_applies,
	.throttle = ebb_throttle,
	.sync = sync_range,
};
