#include "pagein.h"

#include "../frame/alloc.h"
#include "../object/page_io.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../support/counters.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
#include "read.h"

struct wanted {
	swap_slot_t slot;
	page_index_t index;
};

/* The pages of one call of ebb_pagein_start(), by slot. */
struct reading {
	struct view *view;
	page_index_t demanded;
	int heading;
	unsigned areas; /* a bit for each that has been sent a request */
	unsigned count;
	unsigned packed; /* of those */
	struct wanted pages[MAX_READAHEAD + 1];
};

static void want(struct reading *reading, page_index_t index)
{
	const struct record *record = view_record(reading->view, index);
	unsigned at = reading->count;

	if (!record_swapped(record) || !slot_on_device(record->slot))
		return;
	for (; at && slot_order(reading->pages[at - 1].slot) > slot_order(record->slot); at--)
		reading->pages[at] = reading->pages[at - 1];
	reading->pages[at] = (struct wanted){record->slot, index};
	reading->count++;
	reading->packed += slot_is_packed(record->slot);
}

/*
 * A guess is worth no more than the page that it reads, so a gap is passed over only after a
 * packed slot, which brings several.
 */
static bool follows(struct ebb *mm, swap_slot_t first, swap_slot_t last, swap_slot_t next)
{
	return (slot_is_packed(last) || slot_start(next) == last + 1) &&
	       ebb_read_reaches(mm, first, last, next);
}

/* How many of the pages from `first` on can share a request. */
static unsigned run_length(const struct reading *reading, unsigned first)
{
	const struct wanted *pages = &reading->pages[first];
	unsigned length = 1;

	while (length < min32(EBB_MAX_CLUSTER, reading->count - first) &&
	       follows(reading->view->object->mm, pages->slot, pages[length - 1].slot,
	               pages[length].slot))
		length++;
	return length;
}

static place_t keep_slot(struct page *page, place_t place)
{
	if (ebb_swap_is_tight(page->object->mm))
		ebb_page_dirty(page);
	return place;
}

/* A page that kept its packed slot would be read from it every time, and never from the pool. */
static place_t leave_packed_slot(struct page *page, place_t place)
{
	if (slot_is_packed(ebb_page_record(page)->slot))
		ebb_page_dirty(page);
	return keep_slot(page, place);
}

static void read_done(struct request *request)
{
	bool has_packed_slots = request->own & ~request->gaps;

	ebb_read_finish(request, has_packed_slots && pool_hooks(request->mm)->has_room(request->mm)
	                                 ? leave_packed_slot
	                                 : keep_slot);
}

/* Returns false if frames are short. */
static bool add_page(struct reading *reading, struct request *request, const struct wanted *wanted)
{
	bool ahead = wanted->index != reading->demanded;
	struct page *page;

	if (!ebb_read_cover(request, wanted->slot))
		return false;
	page = ebb_read_begin(reading->view, wanted->index, ahead, reading->heading);
	if (!page)
		return false;
	request->io.urgent |= !ahead;
	ebb_read_add(request, page, view_record(reading->view, wanted->index));
	return true;
}

static void read_run(struct reading *reading, const struct wanted *pages, unsigned length)
{
	struct ebb *mm = reading->view->object->mm;
	unsigned span = slot_start(pages[length - 1].slot) + 1 - slot_start(pages->slot), count = 0;
	struct request *request = ebb_request_alloc(mm, span, length);

	while (request && count < length && add_page(reading, request, &pages[count]))
		count++;
	count(mm, pool_misses, count);
	if (ebb_read_submit(request, read_done))
		reading->areas |= 1u << slot_area(pages->slot);
}

/* Reads the run that has the demanded page, or all the others. */
static void read_runs(struct reading *reading, bool demanded)
{
	for (unsigned first = 0, length; first < reading->count; first += length) {
		bool has_demanded = false;

		length = run_length(reading, first);
		for (unsigned i = first; i < first + length; i++)
			has_demanded |= reading->pages[i].index == reading->demanded;
		if (has_demanded == demanded)
			read_run(reading, &reading->pages[first], length);
	}
}

void ebb_pagein_start(struct view *view, page_index_t index, const struct plan *plan)
{
	struct ebb *mm = view->object->mm;
	uint32_t frames = min32(ebb_frames_free_count(mm), MAX_READAHEAD + 1);
	struct reading reading;

	reading.view = view;
	reading.demanded = index;
	reading.heading = plan->heading;
	reading.areas = 0;
	reading.count = reading.packed = 0;
	want(&reading, index);

	/* Packed slots are read into frames of their own, which take about half as many again. */
	for (uint32_t i = 0;
	     i < plan->read.count && reading.count + reading.packed / 2 + 1 < frames; i++)
		if (stride_at(&plan->read, i) != index)
			want(&reading, stride_at(&plan->read, i));

	read_runs(&reading, true);
	if (!plan->one_request)
		read_runs(&reading, false);
	for (unsigned area = 0; area < EBB_MAX_AREAS; area++)
		if (reading.areas & 1u << area)
			ebb_area_kick(mm, area);
}

void ebb_pagein_finish(struct ebb *mm)
{
	ebb_requests_finish(&mm->pagein->completed);
}

static void begin_waiting(struct ebb *mm)
{
	__atomic_add_fetch(&mm->pagein->waiters, 1, __ATOMIC_SEQ_CST);
}

static void end_waiting(struct ebb *mm)
{
	__atomic_sub_fetch(&mm->pagein->waiters, 1, __ATOMIC_SEQ_CST);
	ebb_pagein_finish(mm); /* what completed while we were still counted on */
}

void ebb_pagein_announce(struct ebb *mm)
{
	if (__atomic_load_n(&mm->pagein->waiters, __ATOMIC_SEQ_CST))
		ebb_event_signal(mm, &mm->page_io->progress);
	else
		ebb_upcall_wake_daemon(mm);
}

/* Returns false if the thread is cancelled. */
static bool wait_for_completion(struct ebb *mm, struct page *page, bool cancellable)
{
	bool go_on = true;

	ebb_stall_begin(mm);
	begin_waiting(mm);
	while (go_on) {
		uint32_t seen = event_read(&mm->page_io->progress);

		ebb_pagein_finish(mm);
		if (!page_is(page, PAGE_IN_FLIGHT))
			break;
		go_on = ebb_event_wait(mm, &mm->page_io->progress, seen, EBB_FOREVER, cancellable);
	}
	end_waiting(mm);
	ebb_stall_end(mm);
	return go_on;
}

int ebb_page_await(struct page *page, bool cancellable)
{
	int error = 0;

	if (page_is(page, PAGE_IN_FLIGHT) &&
	    !wait_for_completion(page->object->mm, page, cancellable))
		error = -EBB_EINTR;
	else if (page_is(page, PAGE_UNREADABLE))
		error = page_is(page, PAGE_CORRUPT) ? -EBB_EBADMSG : -EBB_EIO;
	ebb_page_unpin(page, false);
	return error;
}
