/* madvise() and msync(). */
#include "evict.h"
#include "file.h"
#include "mapping.h"
#include "readahead.h"
#include "resident.h"
#include "space.h"

/* Pages handled for one hold of the locks. */
#define CHUNK_PAGES EBB_MAX_CLUSTER

#define POLL_NS (50 * MILLISECOND_NS)

/* The part of a call's range that lies in one layer of one region. */
struct span {
	struct attachment *attachment;
	struct view *view;
	page_index_t first, end;
};

struct walk {
	struct ebb_space *space;
	ebb_vaddr_t at, end;
	/*
	 * Runs with the region's objects locked. It may lower `span->end` to what it has done; with
	 * `pause` set, the rest then waits until after_pause() has run without locks.
	 */
	void (*visit)(struct walk *walk, struct span *span);
	int (*after_pause)(struct walk *walk);
	bool pause;
	uint32_t seen; /* of io_progress, before the visit */
	struct file_transfer transfer;
	struct span paused;
};

/* The address of the first record in the region's part of the walk, or the end of that part. */
static ebb_vaddr_t next_record(const struct walk *walk, const struct region *region)
{
	ebb_vaddr_t next = min64(walk->end, region->end);

	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		const struct attachment *attachment = &region->layers[layer];
		page_index_t index = attachment->view ? attachment_index(attachment, walk->at) : 0;

		if (attachment->view && ebb_table_next(&attachment->view->table, &index,
		                                       attachment_index(attachment, next)))
			next = attachment_vaddr(attachment, index);
	}
	return next;
}

/* Visits the next chunk of a region, and moves the walk past what was done. */
static void walk_chunk(struct walk *walk, struct region *region, bool skip_absent)
{
	ebb_vaddr_t end = min64(walk->end, region->end);

	ebb_region_lock(region);
	walk->at = skip_absent ? next_record(walk, region) : max64(walk->at, region->start);
	end = walk->at + min64(end - walk->at, CHUNK_PAGES * EBB_PAGE_SIZE);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct attachment *attachment = &region->layers[layer];
		struct span span = {attachment, attachment->view, 0, 0};

		if (!span.view)
			continue;
		span.first = attachment_index(attachment, walk->at);
		span.end = attachment_index(attachment, end);
		walk->visit(walk, &span);
		ebb_mappings_flush(span.view->object);
		end = attachment_vaddr(attachment, span.end);
	}
	ebb_region_unlock(region);
	walk->at = end;
}

static int walk_range(struct walk *walk, bool reads_files)
{
	struct ebb_space *space = walk->space;
	int error = 0;

	while (!error && walk->at < walk->end) {
		struct region *region;

		walk->pause = false;
		walk->seen = event_read(&space->mm->io_progress);
		if (reads_files)
			ebb_frames_restock(space->mm, CHUNK_PAGES + 2);
		ebb_read_lock(space->mm, &space->lock);
		region = ebb_tree_find(space, walk->at);
		if (region && region->start < walk->end)
			walk_chunk(walk, region, !reads_files || !region->layers[LAYER_FILE].view);
		else
			walk->at = walk->end;
		ebb_read_unlock(space->mm, &space->lock);
		if (walk->pause)
			error = walk->after_pause(walk);
	}
	return error;
}

#define for_each_page(each, at, span)                                                              \
	for (page_index_t(at) = (span)->first;                                                     \
	     ((each) = ebb_view_next_page((span)->view, &(at), (span)->end)); (at)++)

static void make_cold(struct walk *walk, struct span *span)
{
	struct page *page;

	(void)walk;
	for_each_page(page, index, span)
		if (page_in_service(page))
			ebb_page_deactivate(page);
}

/* A clean page without a slot stays until its frame is needed, and then comes back as zeros. */
static void free_lazily(struct page *page)
{
	ebb_mappings_clear(page, EBB_DIRTY);
	ebb_page_set_slot(page, NO_SLOT, 0);
	ebb_page_clean(page);
	ebb_page_deactivate(page);
}

static void make_free(struct walk *walk, struct span *span)
{
	struct ebb_object *object = span->view->object;
	const struct record *record;

	if (!span->view->space || span->attachment->region->layers[LAYER_FILE].view)
		return;
	for (page_index_t index = span->first;
	     (record = ebb_table_next(&span->view->table, &index, span->end)); index++) {
		struct page *page = record_page(walk->space->mm, record);

		if (page && page_in_service(page) && !page_is(page, PAGE_IN_FLIGHT) &&
		    !ebb_record_sharer(object, index, *record, span->view)) {
			free_lazily(page);
			continue;
		}
		if (page) {
			ebb_mapping_remove(span->attachment, page);
			ebb_mappings_flush(object);
		}
		ebb_view_discard(span->view, index, index + 1);
	}
}

/* Stops when frames run short: advice is no reason to wait for them. */
static void start_reads(struct walk *walk, struct span *span)
{
	struct plan plan = {.read = {span->first, 1, span->end - span->first}};
	page_index_t end = min32(span->end, object_end(span->view->object));
	page_index_t index = span->first;

	if (!ebb_frames_stock(walk->space->mm)) {
		walk->end = walk->at;
		return;
	}
	if (!object_is_file(span->view->object)) {
		ebb_pagein_start(span->view, MAX_INDEX, &plan);
		return;
	}
	while (index < end && view_page(span->view, index))
		index++;
	if (index < end && ebb_file_read_begin(&walk->transfer, span->view, index, &plan)) {
		ebb_file_hold(walk->transfer.file);
		span->end = index + walk->transfer.count;
		walk->pause = true;
	} else if (end < span->end) {
		span->end = attachment_index(span->attachment, walk->end); /* past the file's end */
	}
}

static int finish_reads(struct walk *walk)
{
	ebb_file_read_finish(&walk->transfer);
	ebb_file_release(walk->transfer.file);
	return ebb_cancelled(walk->space->mm) ? -EBB_EINTR : 0;
}

static bool is_unwashed(const struct page *page)
{
	return page_queue(page) == QUEUE_LAUNDRY || page_queue(page) == QUEUE_FILE_LAUNDRY;
}

static void hurry(struct ebb *mm, struct page *page)
{
	page_set(page, PAGE_TO_DEVICE);
	ebb_queue_move(mm, page, page_queue(page) | AT_HEAD);
	ebb_laundry_request(page_domain(mm, page), 1);
}

static void page_out(struct walk *walk, struct span *span)
{
	struct ebb *mm = walk->space->mm;
	struct page *page;

	/* Moving before the flush is safe: nobody can act on the page until we unlock. */
	for_each_page(page, index, span) {
		if (page_in_service(page) && !page->pins)
			ebb_queue_move(mm, page, ebb_page_evict(page));
		if (is_unwashed(page))
			hurry(mm, page);
	}
}

static bool will_be_written(struct ebb *mm, const struct page *page)
{
	if (page_queue(page) == QUEUE_LAUNDRY)
		return relaxed_load(mm->swap.writable) > 0;
	return page_queue(page) == QUEUE_FILE_LAUNDRY || page_queue(page) == QUEUE_WRITING;
}

static void free_written(struct walk *walk, struct span *span)
{
	struct ebb *mm = walk->space->mm;
	struct page *page;

	for_each_page(page, index, span) {
		if (will_be_written(mm, page)) {
			if (is_unwashed(page) &&
			    !relaxed_load(page_domain(mm, page)->laundry.requested))
				hurry(mm, page);
			ebb_laundry_wake(page_domain(mm, page));
			span->end = index;
			walk->pause = true;
		} else if (page_queue(page) == QUEUE_CACHE &&
		           ebb_page_reclaim(page) == QUEUE_FREE) {
			ebb_page_free(mm, page);
		}
	}
}

static int await_laundry(struct walk *walk)
{
	struct ebb *mm = walk->space->mm;

	return ebb_event_wait(mm, &mm->io_progress, walk->seen, POLL_NS, true) ? 0 : -EBB_EINTR;
}

static void choose_file(struct walk *walk, struct span *span)
{
	struct ebb_object *object = span->view->object;

	if (!span->attachment->region->shared || !object_is_file(object) ||
	    !object->file_ops->write)
		return;
	span->end = attachment_index(span->attachment, walk->end);
	ebb_file_hold(object);
	walk->paused = *span;
	walk->pause = true;
}

static int sync_file(struct walk *walk)
{
	struct ebb_object *file = walk->paused.view->object;
	int error = ebb_file_sync_range(file, walk->paused.first, walk->paused.end);

	ebb_file_release(file);
	return error;
}

static int walk_pages(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                      void (*visit)(struct walk *walk, struct span *span),
                      int (*after_pause)(struct walk *walk))
{
	struct walk walk = {space, start, end, visit, after_pause, .pause = false};

	return walk_range(&walk, visit == start_reads);
}

static int set_pattern(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                       enum ebb_advice advice)
{
	int error;

	ebb_write_lock(space->mm, &space->lock);
	error = ebb_range_isolate(space, start, end);
	if (!error) {
		for_each_region(region, space, start, end)
			region->advice = advice;
		ebb_regions_merge(space, start, end);
	}
	ebb_write_unlock(space->mm, &space->lock);
	return error;
}

static int discard(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	ebb_read_lock(space->mm, &space->lock);
	for_each_region(region, space, start, end)
		ebb_region_revoke(region, start, end, REVOKE_CONTENT);
	ebb_read_unlock(space->mm, &space->lock);
	return 0;
}

static int apply(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                 enum ebb_advice advice)
{
	int error;

	switch (advice) {
	case EBB_ADVISE_WILLNEED:
		return walk_pages(space, start, end, start_reads, finish_reads);
	case EBB_ADVISE_DONTNEED:
		return discard(space, start, end);
	case EBB_ADVISE_FREE:
		return walk_pages(space, start, end, make_free, NULL);
	case EBB_ADVISE_COLD:
		return walk_pages(space, start, end, make_cold, NULL);
	case EBB_ADVISE_PAGEOUT:
		error = walk_pages(space, start, end, page_out, NULL);
		return error ? error : walk_pages(space, start, end, free_written, await_laundry);
	default:
		return set_pattern(space, start, end, advice);
	}
}

static bool suits(const struct region *region, enum ebb_advice advice)
{
	if (advice == EBB_ADVISE_FREE && (region->shared || region->layers[LAYER_FILE].view))
		return false;
	return !region->locked || advice < EBB_ADVISE_DONTNEED;
}

/* Returns -EBB_EINVAL if the advice does not suit a region, else -EBB_ENOMEM if there is a hole. */
static int survey(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                  enum ebb_advice advice)
{
	int error;

	ebb_read_lock(space->mm, &space->lock);
	error = ebb_range_is_mapped(space, start, end) ? 0 : -EBB_ENOMEM;
	for_each_region(region, space, start, end)
		if (!suits(region, advice))
			error = -EBB_EINVAL;
	ebb_read_unlock(space->mm, &space->lock);
	return error;
}

/* As on Linux, both calls act on what is mapped, and then report a hole. */
int ebb_advise(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, enum ebb_advice advice)
{
	ebb_vaddr_t end;
	int finding, error;

	if (ebb_range_end(vaddr, length, &end) || (unsigned)advice > EBB_ADVISE_PAGEOUT)
		return -EBB_EINVAL;
	if (!length)
		return 0;
	finding = survey(space, vaddr, end, advice);
	error = finding == -EBB_EINVAL ? 0 : apply(space, vaddr, end, advice);
	return error ? error : finding;
}

int ebb_sync(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	ebb_vaddr_t end;
	int error;

	if (ebb_range_end(vaddr, length, &end))
		return vaddr % EBB_PAGE_SIZE ? -EBB_EINVAL : -EBB_ENOMEM;
	error = walk_pages(space, vaddr, end, choose_file, sync_file);
	return error ? error : survey(space, vaddr, end, EBB_ADVISE_NORMAL);
}
