#include "get_page.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/address_space.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "../readahead/readahead.h"
#include "../reclaim/courtesy.h"
#include "../reclaim/evict.h"
#include "../reclaim/shortage.h"
#include "../support/counters.h"
#include "../swap/pagein.h"
#include "walk.h"

static void restock(struct page_request *request)
{
	ebb_plan_get_frames(request->mm, request->space, &request->plan);
}

int ebb_request_begin(struct page_request *request, struct ebb *mm, struct ebb_space *space,
                      bool is_mapped)
{
	int error;

	request->mm = mm;
	request->space = space;
	request->is_mapped = is_mapped;
	request->overwrites = request->throttled = request->is_major = false;
	request->least_ahead = 0;
	request->most_ahead = UINT32_MAX;
	request->planned = NULL;
	request->plan = (struct plan){0};
	request->failures = 0;
	request->transfer.count = 0;

	if (is_mapped && !ebb_frames_are_plentiful(mm)) {
		request->most_ahead = ebb_courtesy_wait(space);
		ebb_courtesy_charge(space, 1);
	}
	error = space_payer(space) ? ebb_ceiling_wait(space) : 0;

	/* A fault mostly needs a frame. read() and write() mostly find their page, and can ask
	 * later. */
	if (is_mapped)
		restock(request);
	return error;
}

void ebb_request_note_read(struct page_request *request)
{
	if (request->is_major || !request->is_mapped)
		return;
	request->is_major = true;
	request->major_since_ns = ebb_stall_begin(request->mm);
	relaxed_add(request->space->major_faults, 1);
	count(request->mm, major_faults, 1);
}

void ebb_request_end(struct page_request *request)
{
	if (!request->is_major)
		return;
	ebb_stall_end(request->mm);
	ebb_latency_note(request->mm, EBB_LATENCY_MAJOR_FAULT, request->major_since_ns);
}

/* Whether a request for this page, which may be NULL, tells the policy something new. */
static bool is_worth_a_plan(const struct page_request *request, const struct page *page)
{
	const struct view *view = request->view;

	if (!page || page_is(page, PAGE_UNUSED) || page_evicted(page))
		return true;

	/* Others may have brought its neighbours in; but a writer would have to copy a relative's.
	 */
	return request->is_mapped &&
	       (!view->space || (!object_has_one_view(view->object) && !request->will_write));
}

/* Asks the policy. Returns false if its plan needs frames that have to be freed first. */
static bool make_plan(struct page_request *request, const struct page *page)
{
	struct plan *plan = &request->plan;
	struct miss miss = {
		.view = request->view,
		.index = request->index,
		.first = request->first,
		.end = request->end,
		.resident = page != NULL,
		.mapped = request->is_mapped,
		.advice = request->advice,
	};

	request->planned = request->view;
	ebb_plan(&miss, plan);
	if (request->least_ahead > plan->read.count)
		plan->read = (struct stride){request->index + 1, 1, request->least_ahead};
	plan->read.count = min32(plan->read.count, request->most_ahead);

	/* Whoever has its page is not made to wait for a read of others. */
	if (page && page->object->pager->read)
		plan->read.count = 0;
	return ebb_plan_has_frames(request->mm, request->space, plan);
}

static void hold_object(struct page_request *request)
{
	request->object = request->view->object;
	if (request->is_mapped)
		ebb_file_hold(request->object);
}

static void release_object(struct page_request *request)
{
	if (request->is_mapped)
		ebb_file_release(request->object);
}

static int start_reads(struct page_request *request)
{
	int error = request->view->object->pager->get(request);

	if (request->transfer.count)
		hold_object(request);
	return error;
}

static void finish_reads(struct page_request *request)
{
	request->object->pager->read(request);
	request->transfer.count = 0;
	release_object(request);
}

int ebb_request_await_page(struct page_request *request)
{
	if (page_is(request->page, PAGE_READING))
		ebb_request_note_read(request);
	ebb_page_pin(request->page);
	return WAIT_FOR_PAGE;
}

static int fill_hole(struct page_request *request)
{
	int error = request->view->object->pager->fill_hole(request->view, request->index);

	if (error)
		return error == -EBB_EAGAIN ? WAIT_FOR_FRAME : error;
	request->page = view_page(request->view, request->index);
	ebb_page_touch(request->page); /* it needs a queue even if it is only copied */
	return 0;
}

int ebb_page_get(struct page_request *request, const struct record *record)
{
	const struct ebb_object *object = request->view->object;
	const struct pager *pager = object->pager;
	struct page *page = record_page(request->mm, record);

	if (request->will_dirty && pager->must_throttle && !request->throttled &&
	    !(page && page_is(page, PAGE_DIRTY)) && pager->must_throttle(object)) {
		hold_object(request);
		return WAIT_FOR_TURN;
	}
	if (!page && request->overwrites)
		return WAIT_FOR_FRAME;
	if (!record_has_content(record) && pager->fill_hole)
		return fill_hole(request);
	if (request->planned != request->view && is_worth_a_plan(request, page) &&
	    !make_plan(request, page))
		return TRY_AGAIN;
	if (!page || request->plan.read.count) {
		int error = start_reads(request);

		if (error)
			return error;
		page = view_page(request->view, request->index);
	}
	if (!page)
		return WAIT_FOR_FRAME;
	request->page = page;
	return page_is(page, PAGE_READING) ? ebb_request_await_page(request) : 0;
}

/* A failed read is tried again, alone. */
static int wait_for_page(struct page_request *request)
{
	int error = ebb_page_await(request->page, true);

	request->plan.read.count = 0;
	return error && error != -EBB_EINTR && ++request->failures < READ_ATTEMPTS ? 0 : error;
}

static int wait_for_turn(struct page_request *request)
{
	int error = request->object->pager->throttle(request->object);

	release_object(request);
	request->throttled = true;
	return error;
}

int ebb_request_wait(struct page_request *request, int reason)
{
	int error = 0;

	if (request->transfer.count)
		finish_reads(request);
	if (reason == WAIT_FOR_PAGE)
		error = wait_for_page(request);
	else if (reason == WAIT_FOR_TURN)
		error = wait_for_turn(request);
	else if (reason == WAIT_FOR_FRAME)
		error = ebb_frames_wait(request->mm, request->space);
	if (!error)
		restock(request);
	return error;
}

static void prefetch(struct walk *walk, struct span *span)
{
	struct page_request *request = &walk->request;
	const struct file_transfer *transfer = &request->transfer;
	page_index_t end = min32(span->end, object_end(span->view->object));

	request->view = span->view;
	request->index = MAX_INDEX;
	request->plan = (struct plan){.read = {span->first, 1, excess32(end, span->first)}};
	walk->stop = !ebb_frames_stock(request->mm) || start_reads(request);
	if (transfer->count) {
		span->end = transfer->pages[transfer->count - 1]->index + 1;
		walk->pause = true;
	} else if (end < span->end) {
		span->end = span->limit; /* past the file's end */
	}
}

static int finish_prefetch(struct walk *walk)
{
	finish_reads(&walk->request);
	return ebb_cancelled(walk->request.mm) ? -EBB_EINTR : 0;
}

const struct walker ebb_prefetcher = {
	.visit = prefetch, .after_pause = finish_prefetch, .reads = true};
