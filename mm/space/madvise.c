/* madvise() and msync(). */
#include "../file/volume.h"
#include "../frame/alloc.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../object/transit.h"
#include "../reclaim/evict.h"
#include "../reclaim/laundry.h"
#include "../swap/area.h"
#include "../swap/pagein.h"
#include "merge.h"
#include "populate.h"
#include "range.h"
#include "region_tree.h"
#include "walk.h"

#define POLL_NS (50 * MILLISECOND_NS)

static bool is_private_anonymous(const struct region *region)
{
	return !region->shared && !region->layers[LAYER_FILE].view;
}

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

	if (!is_private_anonymous(span->attachment->region))
		return;
	for (page_index_t index = span->first;
	     (record = ebb_record_next(&span->view->table, &index, span->end)); index++) {
		struct page *page = record_page(walk->space->mm, record);

		if (page && page_in_service(page) && !page_is(page, PAGE_IN_FLIGHT) &&
		    !page_is_shared(span->view, page)) {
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
		if (page_queue(page) == QUEUE_LAUNDRY)
			hurry(mm, page);
	}
}

static bool will_be_written(struct ebb *mm, const struct page *page)
{
	if (page_queue(page) == QUEUE_LAUNDRY)
		return relaxed_load(mm->swap->writable) > 0;
	if (page_queue(page) == QUEUE_WRITE_BACK)
		return !volume_is_failing(page->object->volume);
	return page_queue(page) == QUEUE_WRITING;
}

static void free_written(struct walk *walk, struct span *span)
{
	struct ebb *mm = walk->space->mm;
	struct page *page;

	for_each_page(page, index, span) {
		if (will_be_written(mm, page)) {
			if (page_queue(page) == QUEUE_LAUNDRY &&
			    !relaxed_load(laundry_of(page_domain(mm, page))->requested))
				hurry(mm, page);
			if (page_queue(page) == QUEUE_WRITE_BACK)
				ebb_volume_hurry(page->object->volume);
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

	return ebb_event_wait(mm, &mm->transit->progress, walk->seen, POLL_NS, true) ? 0
	                                                                             : -EBB_EINTR;
}

static void choose_file(struct walk *walk, struct span *span)
{
	struct ebb_object *object = span->view->object;

	if (!span->attachment->region->shared || !object->volume)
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

static bool is_shared_memory(const struct region *region)
{
	const struct view *file = region->layers[LAYER_FILE].view;

	return region->shared && !(file && object_is_file(file->object));
}

/* The region may go during the pause, so the walk becomes a user of its view. */
static void choose_hole(struct walk *walk, struct span *span)
{
	if (!is_shared_memory(span->attachment->region) || span->attachment->region->read_only)
		return;
	span->end = attachment_index(span->attachment, walk->end);
	span->view->users++;
	ebb_file_hold(span->view->object);
	walk->paused = *span;
	walk->pause = true;
}

static int punch_hole(struct walk *walk)
{
	const struct span *hole = &walk->paused;
	struct ebb_object *object = hole->view->object;
	bool is_held = object_maps_as_file(object);
	int error = ebb_file_punch(object, (uint64_t)hole->first << EBB_PAGE_SHIFT,
	                           (uint64_t)(hole->end - hole->first) << EBB_PAGE_SHIFT);

	ebb_view_release(hole->view);
	if (is_held)
		ebb_file_release(object);
	return error;
}

static const struct walker puncher = {.visit = choose_hole, .after_pause = punch_hole};
static const struct walker cooler = {.visit = make_cold};
static const struct walker freer = {.visit = make_free};
static const struct walker prefetcher = {
	.visit = start_reads, .after_pause = finish_reads, .reads = true};
static const struct walker evicter = {.visit = page_out};
static const struct walker collector = {.visit = free_written, .after_pause = await_laundry};
static const struct walker syncer = {.visit = choose_file, .after_pause = sync_file};

static void mark(struct region *region, enum ebb_advice advice)
{
	switch (advice) {
	case EBB_ADVISE_DONTFORK:
		region->traits |= TRAIT_DONT_FORK;
		break;
	case EBB_ADVISE_DOFORK:
		region->traits &= (uint8_t)~TRAIT_DONT_FORK;
		break;
	case EBB_ADVISE_WIPEONFORK:
		/* Another thread may have mapped something else here since the survey. */
		if (is_private_anonymous(region))
			region->traits |= TRAIT_WIPE_ON_FORK;
		break;
	case EBB_ADVISE_KEEPONFORK:
		region->traits &= (uint8_t)~TRAIT_WIPE_ON_FORK;
		break;
	default:
		region->advice = advice;
	}
}

/* For the advice that regions remember. */
static int mark_range(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                      enum ebb_advice advice)
{
	int error;

	ebb_write_lock(space->mm, &space->lock);
	error = ebb_range_isolate(space, start, end);
	if (!error) {
		for_each_region(region, space, start, end)
			mark(region, advice);
		ebb_regions_merge(space, start, end);
	}
	ebb_write_unlock(space->mm, &space->lock);
	return error;
}

static int discard(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	ebb_read_lock(space->mm, &space->lock);
	for_each_region(region, space, start, end)
		ebb_region_discard(region, start, end);
	ebb_read_unlock(space->mm, &space->lock);
	return 0;
}

/* Whatever would have raised SIGBUS is EFAULT. */
static int populate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end, unsigned access)
{
	int error = ebb_range_fault_in(space, start, end, access);

	if (error == -EBB_EFAULT)
		return -EBB_ENOMEM;
	return !error || error == -EBB_EINTR || error == -EBB_ENOMEM ? error : -EBB_EFAULT;
}

static int apply(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                 enum ebb_advice advice)
{
	int error;

	switch (advice) {
	case EBB_ADVISE_WILLNEED:
		return ebb_walk(space, start, end, &prefetcher);
	case EBB_ADVISE_DONTNEED:
	case EBB_ADVISE_DONTNEED_LOCKED:
		return discard(space, start, end);
	case EBB_ADVISE_FREE:
		return ebb_walk(space, start, end, &freer);
	case EBB_ADVISE_COLD:
		return ebb_walk(space, start, end, &cooler);
	case EBB_ADVISE_PAGEOUT:
		error = ebb_walk(space, start, end, &evicter);
		return error ? error : ebb_walk(space, start, end, &collector);
	case EBB_ADVISE_REMOVE:
		return ebb_walk(space, start, end, &puncher);
	case EBB_ADVISE_POPULATE_READ:
		return populate(space, start, end, EBB_READ);
	case EBB_ADVISE_POPULATE_WRITE:
		return populate(space, start, end, EBB_WRITE);
	case EBB_ADVISE_NOTHING:
		return 0;
	default:
		return mark_range(space, start, end, advice);
	}
}

static int objection_to_hole(const struct region *region)
{
	if (region->locking || is_private_anonymous(region))
		return -EBB_EINVAL;
	if (!region->shared || region->read_only)
		return -EBB_EACCES;
	return is_shared_memory(region) ? 0 : -EBB_EOPNOTSUPP;
}

/* Why a region cannot take the advice, or 0. */
static int objection(const struct region *region, enum ebb_advice advice)
{
	switch (advice) {
	case EBB_ADVISE_DONTNEED:
	case EBB_ADVISE_COLD:
	case EBB_ADVISE_PAGEOUT:
		return region->locking ? -EBB_EINVAL : 0;
	case EBB_ADVISE_FREE:
		return region->locking || !is_private_anonymous(region) ? -EBB_EINVAL : 0;
	case EBB_ADVISE_REMOVE:
		return objection_to_hole(region);
	case EBB_ADVISE_WIPEONFORK:
		return is_private_anonymous(region) ? 0 : -EBB_EINVAL;
	case EBB_ADVISE_POPULATE_READ:
		return region->access & EBB_READ ? 0 : -EBB_EINVAL;
	case EBB_ADVISE_POPULATE_WRITE:
		return region->access & EBB_WRITE ? 0 : -EBB_EINVAL;
	default:
		return 0;
	}
}

/*
 * Returns the first objection, and lowers `*end` to its region. Failing that, it returns
 * -EBB_ENOMEM if there is a hole.
 */
static int survey(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t *end,
                  enum ebb_advice advice)
{
	int error;

	ebb_read_lock(space->mm, &space->lock);
	error = ebb_range_is_mapped(space, start, *end) ? 0 : -EBB_ENOMEM;
	for_each_region(region, space, start, *end) {
		int refusal = objection(region, advice);

		if (refusal) {
			error = refusal;
			*end = region->start;
		}
	}
	ebb_read_unlock(space->mm, &space->lock);
	return error;
}

/* As on Linux, both calls act on what they can, and then report the rest. */
int ebb_advise(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, enum ebb_advice advice)
{
	ebb_vaddr_t end;
	int finding, error;

	if (ebb_range_end(vaddr, length, &end) || (unsigned)advice > EBB_ADVISE_NOTHING)
		return -EBB_EINVAL;
	if (!length)
		return 0;
	finding = survey(space, vaddr, &end, advice);
	error = end > vaddr ? apply(space, vaddr, end, advice) : 0;
	return error ? error : finding;
}

int ebb_sync(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	ebb_vaddr_t end;
	int error;

	if (ebb_range_end(vaddr, length, &end))
		return vaddr % EBB_PAGE_SIZE ? -EBB_EINVAL : -EBB_ENOMEM;
	error = ebb_walk(space, vaddr, end, &syncer);
	return error ? error : survey(space, vaddr, &end, EBB_ADVISE_NOTHING);
}
