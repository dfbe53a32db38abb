#include "pagein.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/tunable.h"
#include "../support/upcalls.h"
#include "delivery.h"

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
	reading->packed += slot_in_parcel(record->slot);
}

static bool follows(struct ebb *mm, swap_slot_t previous, swap_slot_t slot)
{
	return slot_in_parcel(previous) ? ebb_delivery_reaches(mm, slot_end(previous), slot)
	                                : slot == previous + 1;
}

/* How many of the pages from `first` on can share a request. */
static unsigned run_length(const struct reading *reading, unsigned first)
{
	const struct wanted *pages = &reading->pages[first];
	struct ebb *mm = reading->view->object->mm;
	unsigned limit = mm->swap->areas[slot_area(pages->slot)].device.max_cluster;
	unsigned length = 1;

	if (slot_in_parcel(pages->slot))
		limit = min32(limit, MAX_DELIVERY_SPAN);
	while (length < min32(EBB_MAX_CLUSTER, reading->count - first) &&
	       slot_end(pages[length].slot) - slot_start(pages->slot) <= limit &&
	       follows(mm, pages[length - 1].slot, pages[length].slot))
		length++;
	return length;
}

/* Returns false if frames are short. */
static bool add_page(struct reading *reading, struct request *request, const struct wanted *wanted)
{
	bool ahead = wanted->index != reading->demanded;
	const struct record *record;
	struct page *page;

	if (request->delivery && !ebb_delivery_cover(request, wanted->slot))
		return false;
	page = ebb_read_begin(reading->view, wanted->index, ahead, reading->heading);
	if (!page)
		return false;
	record = view_record(reading->view, wanted->index);
	request->io.urgent |= !ahead;
	if (request->delivery) {
		ebb_delivery_add(request, page, record);
	} else {
		request->checksums[request->slots.count] = record->checksum;
		request->pages[request->slots.count++] = page;
	}
	return true;
}

static void read_run(struct reading *reading, const struct wanted *pages, unsigned length)
{
	struct ebb *mm = reading->view->object->mm;
	unsigned span = slot_end(pages[length - 1].slot) - slot_start(pages->slot), count = 0;
	struct request *request = slot_in_parcel(pages->slot) ? ebb_delivery_alloc(mm, span, length)
	                                                      : ebb_request_alloc(mm, length);

	while (request && count < length && add_page(reading, request, &pages[count]))
		count++;
	if (!count) {
		ebb_request_free(request);
		return;
	}
	request->slots.first = slot_start(pages->slot);
	count(mm, pool_misses, count);
	reading->areas |= 1u << slot_area(pages->slot);
	relaxed_add(mm->transit->reads, 1);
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
	reading.count = reading.packed = 0;
	want(&reading, index);

	/* Parcels are read into frames of their own, which take about half as many again. */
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

struct verdicts {
	const struct request *request;
	uint64_t corrupt; /* a bit for each page */
};

static place_t conclude_good_read(struct page *page, enum read_purpose purpose)
{
	place_t place = ebb_read_conclude(page, 0);

	if (!page_is(page, PAGE_HAS_SLOT))
		return place;
	if (purpose != READ_TO_USE || ebb_swap_is_tight(page->object->mm))
		ebb_page_dirty(page);
	if (purpose != READ_TO_MOVE)
		return place;
	page_set(page, PAGE_TO_DEVICE);
	return QUEUE_LAUNDRY;
}

static place_t conclude_swap_read(struct batch *batch, struct page *page)
{
	const struct verdicts *verdicts = batch->context;
	const struct request *request = verdicts->request;

	if (request->error)
		return ebb_read_conclude(page, PAGE_UNREADABLE);

	/* An orphan's slot may have been freed and written again: that is no corruption. */
	if (!(verdicts->corrupt >> batch->position & 1) || page_is(page, PAGE_ORPHAN))
		return conclude_good_read(page, request->purpose);
	count(batch->mm, checksum_errors, 1);
	ebb_log(batch->mm, "%s: slot %u came back with the wrong checksum",
	        ebb_request_area_name(request),
	        (unsigned)slot_page(view_record(ebb_page_view(page), page->index)->slot));
	return ebb_read_conclude(page, PAGE_CORRUPT);
}

/* Adds a page that has been read to the batch. */
static void judge(struct batch *batch, struct page *page, bool is_right)
{
	struct verdicts *verdicts = batch->context;

	verdicts->corrupt |= (uint64_t)!is_right << batch->count;
	ebb_batch_add_busy(batch, page);
}

/* Leaves out the slots that the read only passed over. */
static void decrypt(const struct request *request)
{
	for (unsigned i = 0; i < request->slots.count; i++)
		if (request->delivery ? ebb_delivery_needs(request, i)
		                      : request->pages[i] != request->sink)
			ebb_request_decrypt(request, i);
}

static void judge_pages(struct batch *batch, const struct request *request)
{
	for (unsigned i = 0; request->delivery && i < request->delivery->count; i++)
		judge(batch, request->delivery->items[i].page,
		      request->error || ebb_delivery_unpack(request, i));
	for (unsigned i = 0; !request->delivery && i < request->slots.count; i++)
		if (request->pages[i] != request->sink)
			judge(batch, request->pages[i],
			      request->error || ebb_page_verify(batch->mm, request->pages[i],
			                                        request->checksums[i]));
}

static void finish_read(struct ebb *mm, struct request *request)
{
	struct verdicts verdicts = {.request = request};
	struct batch batch;

	/* A page that kept its parcel would be read from it every time, and never from the pool. */
	if (request->delivery && request->purpose == READ_TO_USE && pool_hooks(mm)->has_room(mm))
		request->purpose = READ_TO_STAY;
	ebb_request_account(request);
	if (!request->error && ebb_nonces_exist(mm))
		decrypt(request);
	batch_init(&batch, mm, &verdicts);
	judge_pages(&batch, request);
	ebb_batch_visit(&batch, conclude_swap_read);
	relaxed_sub(mm->transit->reads, 1);
	ebb_request_retire(request);
	ebb_request_free(request);
}

void ebb_pagein_finish(struct ebb *mm)
{
	struct request *next = ebb_requests_take(&mm->pagein->completed);

	while (next) {
		struct request *request = next;

		next = request->next;
		finish_read(mm, request);
	}
}

static void attend(struct ebb *mm)
{
	__atomic_add_fetch(&mm->pagein->attendants, 1, __ATOMIC_SEQ_CST);
}

static void leave(struct ebb *mm)
{
	__atomic_sub_fetch(&mm->pagein->attendants, 1, __ATOMIC_SEQ_CST);
	ebb_pagein_finish(mm); /* what completed while we were still counted on */
}

void ebb_pagein_announce(struct ebb *mm)
{
	if (__atomic_load_n(&mm->pagein->attendants, __ATOMIC_SEQ_CST))
		ebb_event_signal(mm, &mm->transit->progress);
	else
		ebb_upcall_read_done(mm);
}

/* Returns false if the thread is cancelled. */
static bool wait_for_landing(struct ebb *mm, struct page *page, bool cancellable)
{
	bool go_on = true;

	ebb_stall_begin(mm);
	attend(mm);
	while (go_on) {
		uint32_t seen = event_read(&mm->transit->progress);

		ebb_pagein_finish(mm);
		if (!page_is(page, PAGE_IN_FLIGHT))
			break;
		go_on = ebb_event_wait(mm, &mm->transit->progress, seen, EBB_FOREVER, cancellable);
	}
	leave(mm);
	ebb_stall_end(mm);
	return go_on;
}

int ebb_page_await(struct page *page, bool cancellable)
{
	int error = 0;

	if (page_is(page, PAGE_IN_FLIGHT) && !wait_for_landing(page->object->mm, page, cancellable))
		error = -EBB_EINTR;
	else if (page_is(page, PAGE_UNREADABLE))
		error = page_is(page, PAGE_CORRUPT) ? -EBB_EBADMSG : -EBB_EIO;
	ebb_page_unpin(page, false);
	return error;
}
