#include "pagein.h"

#include "../object/resident.h"
#include "request.h"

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
	struct wanted pages[MAX_READAHEAD + 1];
};

/* Installs a frame in place of an evicted page, and lets the policy learn from the return. */
static struct page *install(struct view *view, page_index_t index, bool ahead, int heading)
{
	struct ebb *mm = view->object->mm;
	const struct record *record = view_record(view, index);
	uint32_t where = record ? record->where : 0;
	struct page *page = ebb_page_alloc(mm, CLAIM_ORDINARY);

	if (!page || !ebb_page_install(page, view, index))
		return NULL;
	page_set(page, ahead ? PAGE_UNUSED | PAGE_AHEAD : PAGE_UNUSED);
	if (ahead)
		count(mm, readahead, 1);
	if (where & RECORD_EVICTED) {
		count(mm, refaults, 1);
		policy(mm)->returned(page, where & RECORD_PAYLOAD, heading);
	}
	return page;
}

struct page *ebb_pagein_prepare(struct view *view, page_index_t index, bool ahead, int heading)
{
	struct page *page = install(view, index, ahead, heading);

	if (page)
		ebb_page_begin_io(page, PAGE_READING);
	return page;
}

int ebb_pagein_from_pool(struct view *view, page_index_t index, int heading)
{
	struct ebb *mm = view->object->mm;
	struct page *page = install(view, index, false, heading);

	if (!page)
		return -EBB_ENOMEM;
	if (!ebb_pool_load(mm, view_record(view, index)->slot, page)) {
		ebb_page_withdraw(page, 0);
		ebb_page_free(mm, page);
		return -EBB_EIO;
	}
	count(mm, pool_loads, 1);
	ebb_page_dirty(page); /* keeping both forms in RAM would be a waste */
	ebb_queue_move(mm, page, QUEUE_INACTIVE);
	return 0;
}

static void want(struct reading *reading, page_index_t index)
{
	const struct record *record = view_record(reading->view, index);
	unsigned at = reading->count;

	if (!record_swapped(record) || !slot_on_device(record->slot))
		return;
	for (; at && reading->pages[at - 1].slot > record->slot; at--)
		reading->pages[at] = reading->pages[at - 1];
	reading->pages[at] = (struct wanted){record->slot, index};
	reading->count++;
}

/* How many of the pages from `first` on can share a request. */
static unsigned run_length(const struct reading *reading, unsigned first)
{
	const struct wanted *pages = &reading->pages[first];
	struct ebb *mm = reading->view->object->mm;
	unsigned limit = mm->swap.areas[slot_area(pages->slot)].device.max_cluster;
	unsigned length = 1;

	while (length < min32(limit, reading->count - first) &&
	       pages[length].slot == pages->slot + length)
		length++;
	return length;
}

static void read_run(struct reading *reading, const struct wanted *pages, unsigned length)
{
	struct ebb *mm = reading->view->object->mm;
	struct request *request = ebb_request_alloc(mm, length);
	unsigned count = 0;

	for (; request && count < length; count++) {
		bool ahead = pages[count].index != reading->demanded;

		request->pages[count] = ebb_pagein_prepare(reading->view, pages[count].index, ahead,
		                                           reading->heading);
		if (!request->pages[count])
			break;
		request->checksums[count] =
			view_record(reading->view, pages[count].index)->checksum;
		request->io.urgent |= !ahead;
	}
	if (!count) {
		ebb_free(mm, request);
		return;
	}
	request->slots = (struct slot_run){.first = pages->slot, .count = count};
	reading->areas |= 1u << slot_area(pages->slot);
	relaxed_add(mm->pagein.in_flight, 1);
	ebb_request_submit(request);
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
	uint32_t frames = min32(ebb_frames_stock(mm), MAX_READAHEAD + 1);
	struct reading reading;

	reading.view = view;
	reading.demanded = index;
	reading.heading = plan->heading;
	reading.areas = 0;
	reading.count = 0;
	want(&reading, index);
	for (uint32_t i = 0; i < plan->read.count && reading.count + 1 < frames; i++)
		if (stride_at(&plan->read, i) != index)
			want(&reading, stride_at(&plan->read, i));

	read_runs(&reading, true);
	if (!plan->one_request)
		read_runs(&reading, false);
	for (unsigned area = 0; area < EBB_MAX_AREAS; area++)
		if (reading.areas & 1u << area)
			ebb_area_kick(mm, area);
}

place_t ebb_pagein_conclude(struct page *page, unsigned failure)
{
	/* The record goes back to what it was, so that the read can be tried again. */
	if (failure && !page_is(page, PAGE_ORPHAN)) {
		ebb_page_withdraw(page, 0);
		page_set(page, PAGE_ORPHAN | failure);
	}
	page_unset(page, PAGE_READING);
	if (page_is(page, PAGE_ORPHAN))
		return ebb_page_abandoned(page) ? QUEUE_FREE : STAY;
	if (page_is(page, PAGE_HAS_SLOT) && ebb_swap_is_tight(page->object->mm))
		ebb_page_dirty(page);
	relaxed_store(page->stamp, eviction_clock(page->object->mm));
	return QUEUE_INACTIVE;
}

struct verdicts {
	const struct request *request;
	uint64_t corrupt; /* a bit for each page */
};

static place_t conclude_swap_read(struct batch *batch, struct page *page)
{
	const struct verdicts *verdicts = batch->context;
	const struct request *request = verdicts->request;

	if (request->error)
		return ebb_pagein_conclude(page, PAGE_UNREADABLE);

	/* An orphan's slot may have been freed and written again: that is no corruption. */
	if (!(verdicts->corrupt >> batch->position & 1) || page_is(page, PAGE_ORPHAN))
		return ebb_pagein_conclude(page, 0);
	count(batch->mm, checksum_errors, 1);
	ebb_log(batch->mm, "%s: slot %u came back with the wrong checksum",
	        ebb_request_area_name(request),
	        (unsigned)(slot_page(request->slots.first) + batch->position));
	return ebb_pagein_conclude(page, PAGE_CORRUPT);
}

static void finish_read(struct ebb *mm, struct request *request)
{
	struct verdicts verdicts = {.request = request};
	struct batch batch;

	ebb_request_account(request);
	batch_init(&batch, mm, &verdicts);
	for (unsigned i = 0; i < request->slots.count; i++) {
		if (!request->error &&
		    !ebb_page_verify(mm, request->pages[i], request->checksums[i]))
			verdicts.corrupt |= (uint64_t)1 << i;
		ebb_batch_add_busy(&batch, request->pages[i]);
	}
	ebb_batch_visit(&batch, conclude_swap_read);
	relaxed_sub(mm->pagein.in_flight, 1);
	ebb_request_retire(request);
	ebb_free(mm, request);
}

void ebb_pagein_finish(struct ebb *mm)
{
	struct request *next = ebb_requests_take(&mm->pagein.completed);

	while (next) {
		struct request *request = next;

		next = request->next;
		finish_read(mm, request);
	}
}

void ebb_pagein_attend(struct ebb *mm)
{
	__atomic_add_fetch(&mm->pagein.attendants, 1, __ATOMIC_SEQ_CST);
}

void ebb_pagein_leave(struct ebb *mm)
{
	__atomic_sub_fetch(&mm->pagein.attendants, 1, __ATOMIC_SEQ_CST);
	ebb_pagein_finish(mm); /* what completed while we were still counted on */
}

void ebb_pagein_announce(struct ebb *mm)
{
	if (__atomic_load_n(&mm->pagein.attendants, __ATOMIC_SEQ_CST))
		ebb_event_signal(mm, &mm->io_progress);
	else
		ebb_daemon_wake(this_cpu(mm)->domain);
}
