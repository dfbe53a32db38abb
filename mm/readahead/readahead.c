/*
 * A stream is read ahead, as far as it is likely to go. A miss maps a few pages ahead and no more,
 * so a stream keeps reporting where it is, and its next reads start while it still has pages to
 * work on. Other misses in swap read one page, unless the program is waking, or drifts through
 * its pages by uneven steps.
 */
#include "readahead.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/reverse_map.h"
#include "../reclaim/direct.h"
#include "../reclaim/refault.h"
#include "stream.h"
#include "trail.h"

#define STREAM_LAG 4 /* steps: a program often still works on the last few pages */

/*
 * Mapped files are mostly code, whose neighbours are soon wanted too. So are those of a reader that
 * picks its way through a file, as a linker does through an archive.
 */
#define FILE_BLOCK 16
/* While over a quarter goes unused. A second page costs little beside the request. */
#define LEAST_FILE_BLOCK 2

/* How far ahead of a drift its neighbours on the device are read, and up to what waste. */
#define DRIFT_AHEAD 32
#define DRIFT_WASTE (SHARE_ALL / 3)

/*
 * A program is waking if a third of what it had in swap, within this many pages, has lately come
 * back. Those requests have cost about as much as reading it all would have.
 */
#define NEIGHBOURHOOD 256
#define WAKING_SHARE  3

/* The same for read(). A file's neighbours are always adjacent, and displace their own kind. */
#define FILE_NEIGHBOURHOOD 64
#define FILE_WAKING_SHARE  6
#define FILE_WAKING_BLOCK  8

/* With more second chances than this, what reading round a miss would displace is still in use. */
#define IDLE_CHANCES (SHARE_ALL / 128)

static uint32_t waste_of(const struct view *view)
{
	return relaxed_load(history_of(view_set(view))->waste[object_is_file(view->object)]);
}

/* Reading too far in a file costs little: its pages are adjacent, and displace their own kind. */
static uint32_t window_for(const struct view *view, const struct stream *stream)
{
	struct ebb *mm = view->object->mm;
	uint32_t most = min32(2 * set_cluster(view_set(view)), tunable(mm, TUNE_READAHEAD));
	uint32_t waste = waste_of(view);
	uint32_t window = stream->length - 2;

	if (!object_is_file(view->object))
		return min32(ebb_stream_outlook(view, stream->step, stream->length), most);
	if (waste > SHARE_ALL / 16)
		window /= 4;
	if (waste > SHARE_ALL / 4)
		window /= 4;
	return min32(window, most);
}

static bool needs_reading(const struct view *view, page_index_t index)
{
	const struct record *record = view_record(view, index);

	if (object_is_file(view->object))
		return !record_resident(record);
	return record_swapped(record) && slot_on_device(record->slot);
}

/* Reading waits until half the window is used up, so that requests are large. */
static struct stride due_ahead(const struct stream *stream, const struct miss *miss,
                               uint32_t window)
{
	struct stride ahead = miss_onwards(miss, stream->step, window);
	uint32_t near = miss->resident ? (window + 1) / 2 : window;

	for (uint32_t i = 0; i < min32(near, ahead.count); i++)
		if (needs_reading(miss->view, stride_at(&ahead, i)))
			return (struct stride){stride_at(&ahead, i), ahead.step, ahead.count - i};
	return (struct stride){0};
}

static void plan_stream(struct stream *stream, const struct miss *miss, struct plan *plan)
{
	/*
	 * Files are read synchronously, so there is no gain in starting early. A stream that is in
	 * the pool misses on every page, and can wait until it comes to one that is not.
	 */
	if (miss->resident ? !object_is_file(miss->view->object)
	                   : needs_reading(miss->view, miss->index))
		plan->read = due_ahead(stream, miss, window_for(miss->view, stream));

	/* A short stream must fault on each page, to show where it ends. */
	if (stream->length >= SHORT_STREAM || object_is_file(miss->view->object))
		plan->map = miss_onwards(miss, stream->step, MAP_AHEAD);
	plan->pass = ebb_stream_behind(stream, STREAM_LAG);
	plan->heading = stream->step > 0 ? (int)stream->length : -(int)stream->length;
}

/* Whether enough of the block of `size` pages round a miss has lately come back and been used. */
static bool is_returning(const struct miss *miss, uint32_t size, uint32_t share)
{
	struct ebb *mm = miss->view->object->mm;
	struct stride block = miss_block(miss, size);
	const struct set *set = view_set(miss->view);
	bool is_file = object_is_file(miss->view->object);
	uint32_t back = 0, out = 0, now = set_clock(set);

	for (uint32_t i = 0; i < block.count; i++) {
		const struct record *record = view_record(miss->view, stride_at(&block, i));
		const struct page *page = record_page(mm, record);

		out += is_file ? !page : record_swapped(record);
		back += page && (is_file || page_is(page, PAGE_REFAULTED)) &&
		        !page_is(page, PAGE_UNUSED | PAGE_STREAMED) &&
		        now - relaxed_load(page->stamp) < set_home_frames(set) / 2;
	}
	return back >= size / 8 && back * share >= back + out;
}

static bool is_waking(const struct miss *miss)
{
	struct ebb *mm = miss->view->object->mm;
	const struct set *set = view_set(miss->view);
	uint32_t free = min32(ebb_frames_free_count(mm), set->number ? set_free(set) : UINT32_MAX);
	bool has_room = relaxed_load(history_of(set)->second_chances) < IDLE_CHANCES ||
	                free > set_home_frames(set) / 16;

	/* The first look round is smaller, and usually settles it. */
	return has_room && waste_of(miss->view) < SHARE_ALL / 16 &&
	       is_returning(miss, NEIGHBOURHOOD / 16, 2 * WAKING_SHARE) &&
	       is_returning(miss, NEIGHBOURHOOD, WAKING_SHARE);
}

/*
 * A walk down a column of an image drifts: its steps are of two or three pages, say. That looks
 * like several streams with long steps, each page of which would take a request. But the next
 * columns want the pages in between, so it is cheaper to read what adjoins the miss on the device.
 */
static bool plan_drift(const struct stream *stream, const struct miss *miss, struct plan *plan)
{
	int32_t step = stream && (stream->step == 1 || stream->length > 2) ? stream->step : 0;
	int32_t drift;

	if (step == 1 || step == -1 || waste_of(miss->view) > DRIFT_WASTE ||
	    !ebb_misses_keep_together(miss->view))
		return false;
	drift = ebb_trail_drift(miss, step);
	if (drift) {
		plan->read = miss_onwards(miss, drift, miss->resident ? 0 : DRIFT_AHEAD);
		plan->one_request = true;
	}
	return drift;
}

/* A miss that belongs to no stream may be the first of a run, or one of a program that wakes. */
static void plan_swap_miss(const struct stream *stream, const struct miss *miss, struct plan *plan)
{
	static const struct stream upwards = {.step = 1, .length = 1};

	/* Three misses in line by a long step may be chance. */
	bool is_stray = !stream || !(plan->read.count || stream->step == 1 || stream->length > 2);

	if (is_stray && is_waking(miss)) {
		plan->read = miss_block(miss, set_cluster(view_set(miss->view)));
		plan->one_request = true;
	} else if (!plan_drift(stream, miss, plan) && is_stray) {
		plan->read = due_ahead(&upwards, miss, window_for(miss->view, &upwards));
	}
}

/* How many pages to read round a miss in a file. */
static uint32_t file_block(const struct miss *miss)
{
	if (miss->mapped)
		return waste_of(miss->view) < SHARE_ALL / 4 ? FILE_BLOCK : LEAST_FILE_BLOCK;
	if (ebb_misses_keep_together(miss->view))
		return FILE_BLOCK;
	return is_returning(miss, FILE_NEIGHBOURHOOD, FILE_WAKING_SHARE) ? FILE_WAKING_BLOCK : 0;
}

static void plan_file_miss(const struct miss *miss, struct plan *plan)
{
	uint32_t block = plan->read.count < FILE_BLOCK / 2 ? file_block(miss) : 0;

	if (plan->read.count < block / 2)
		plan->read = miss_block(miss, min32(block, set_cluster(view_set(miss->view)) / 4));
}

static void plan_miss(const struct miss *miss, struct plan *plan)
{
	struct ebb_object *object = miss->view->object;
	struct stream *stream = ebb_stream_note(miss);

	if (stream)
		plan_stream(stream, miss, plan);
	if (!plan->map.count && (!miss->view->space || !object_has_one_view(object)))
		plan->map = miss_block(miss, MAP_AHEAD); /* others may have brought pages in */
	if (object_is_file(object)) {
		if (!miss->resident)
			plan_file_miss(miss, plan);
	} else if (needs_reading(miss->view, miss->index)) {
		plan_swap_miss(stream, miss, plan);
	} else if (miss->resident && plan->read.count) {
		plan_drift(stream, miss, plan);
	}
}

static void pass_by(struct view *view, const struct stride *behind,
                    place_t (*passed)(struct page *page))
{
	for (uint32_t i = 0; i < behind->count; i++) {
		struct page *page = view_page(view, stride_at(behind, i));

		if (page && page_in_service(page))
			ebb_queue_move(view->object->mm, page, passed(page));
	}
	ebb_mappings_flush(view->object);
}

void ebb_plan(const struct miss *miss, struct plan *plan)
{
	struct ebb *mm = miss->view->object->mm;
	const struct policy *in_use = policy(mm);

	*plan = (struct plan){0};
	if (miss->advice == EBB_ADVISE_RANDOM)
		return;
	(in_use->plan ? in_use->plan : plan_miss)(miss, plan);
	plan->read.count = min32(plan->read.count, tunable(mm, TUNE_READAHEAD));
	if (in_use->passed)
		pass_by(miss->view, &plan->pass, in_use->passed);
}

/* With some for tables. */
static uint32_t frames_for(const struct plan *plan)
{
	return 1 + (plan->read.count ? plan->read.count + 2 : 0);
}

bool ebb_plan_has_frames(struct ebb *mm, const struct ebb_space *space, const struct plan *plan)
{
	return !plan->read.count ||
	       min32(ebb_frames_free_count(mm), ebb_ceiling_room(space)) >= frames_for(plan);
}

void ebb_plan_get_frames(struct ebb *mm, struct ebb_space *space, struct plan *plan)
{
	if (!ebb_direct_reclaim(mm, space, frames_for(plan)))
		plan->read.count = min32(plan->read.count, excess32(ebb_ceiling_room(space), 1));
}
