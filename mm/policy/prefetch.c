/*
 * Only streams are read ahead, by a window that grows with their length and shrinks when readahead
 * goes to waste. A miss maps a few pages ahead and no more, so a stream keeps reporting where it
 * is, and its next reads start while it still has pages to work on.
 */
#include "prefetch.h"

#include "../object/object.h"
#include "../support/tunable.h"
#include "hindsight.h"
#include "stream.h"

#define MAP_AHEAD  16
#define STREAM_LAG 4 /* steps: a program often still works on the last few pages */

/* Mapped files are mostly code, whose neighbours are soon wanted too. */
#define FILE_BLOCK 16

static uint32_t window_for(const struct ebb_object *object, const struct stream *stream)
{
	struct ebb *mm = object->mm;
	uint32_t waste = ebb_hindsight_waste(object);
	uint32_t most = min32(2 * this_cpu(mm)->domain->cluster, tunable(mm, TUNE_READAHEAD));
	uint32_t window = stream->length - 2;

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
	struct stride ahead = ebb_stream_ahead(stream, miss, window);
	uint32_t near = miss->resident ? (window + 1) / 2 : window;

	for (uint32_t i = 0; i < min32(near, ahead.count); i++)
		if (needs_reading(miss->view, stride_at(&ahead, i)))
			return (struct stride){stride_at(&ahead, i), ahead.step, ahead.count - i};
	return (struct stride){0};
}

static void plan_stream(struct stream *stream, const struct miss *miss, struct plan *plan)
{
	/* Files are read synchronously, so there is no gain in starting early. */
	if (!object_is_file(miss->view->object) || !miss->resident)
		plan->read = due_ahead(stream, miss, window_for(miss->view->object, stream));
	plan->map = ebb_stream_ahead(stream, miss, MAP_AHEAD);
	plan->pass = ebb_stream_behind(stream, STREAM_LAG);
	plan->heading = stream->step > 0 ? (int)stream->length : -(int)stream->length;
}

void ebb_prefetch_plan(const struct miss *miss, struct plan *plan)
{
	struct ebb_object *object = miss->view->object;
	struct stream *stream = ebb_stream_note(miss);
	struct ebb *mm = object->mm;

	if (stream)
		plan_stream(stream, miss, plan);
	else if (!miss->view->space || !object_has_one_view(object))
		plan->map = miss_block(miss, MAP_AHEAD); /* others may have brought pages in */

	if (object_is_file(object) && miss->mapped && !miss->resident &&
	    plan->read.count < FILE_BLOCK / 2 && ebb_hindsight_waste(object) < SHARE_ALL / 2)
		plan->read = miss_block(miss, min32(FILE_BLOCK, this_cpu(mm)->domain->cluster / 4));
}
