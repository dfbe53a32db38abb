#include "get_page.h"

#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/address_space.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "../readahead/readahead.h"
#include "../reclaim/direct.h"
#include "../reclaim/evict.h"
#include "../reclaim/fair_share.h"
#include "../support/counters.h"
#include "../swap/pagein.h"
#include "walk.h"

static void get_frames(struct page_lookup *lookup)
{
	ebb_plan_get_frames(lookup->mm, lookup->space, &lookup->plan);
}

int ebb_lookup_begin(struct page_lookup *lookup, struct ebb *mm, struct ebb_space *space,
                     bool is_mapped)
{
	int error;

	lookup->mm = mm;
	lookup->space = space;
	lookup->is_mapped = is_mapped;
	lookup->is_for_pager = lookup->overwrites = lookup->throttled = false;
	lookup->is_stalled = lookup->is_major = false;
	lookup->least_ahead = 0;
	lookup->most_ahead = UINT32_MAX;
	lookup->planned = NULL;
	lookup->plan = (struct plan){0};
	lookup->failures = 0;
	lookup->transfer.count = 0;

	if (is_mapped && !ebb_frames_are_plentiful(mm)) {
		lookup->most_ahead = ebb_fair_share_wait(space);
		ebb_fair_share_charge(space, 1);
	}
	error = space_payer(space) ? ebb_ceiling_wait(space) : 0;

	/* A fault mostly needs a frame. read() and write() mostly find their page, and can ask
	 * later. */
	if (is_mapped)
		get_frames(lookup);
	return error;
}

static uint64_t stall(struct page_lookup *lookup)
{
	if (lookup->is_stalled)
		return now_ns(lookup->mm);
	lookup->is_stalled = true;
	return ebb_stall_begin(lookup->mm);
}

void ebb_lookup_note_unpacking(struct page_lookup *lookup)
{
	stall(lookup);
}

void ebb_lookup_note_read(struct page_lookup *lookup)
{
	if (lookup->is_major || !lookup->is_mapped)
		return;
	lookup->is_major = true;
	lookup->major_since_ns = stall(lookup);
	relaxed_add(lookup->space->major_faults, 1);
	count(lookup->mm, major_faults, 1);
}

void ebb_lookup_end(struct page_lookup *lookup)
{
	if (lookup->is_stalled)
		ebb_stall_end(lookup->mm);
	if (lookup->is_major)
		ebb_latency_note(lookup->mm, EBB_LATENCY_MAJOR_FAULT, lookup->major_since_ns);
}

/* Whether a lookup of this page, which may be NULL, tells the policy something new. */
static bool is_worth_a_plan(const struct page_lookup *lookup, const struct page *page)
{
	const struct view *view = lookup->view;

	if (!page || page_is(page, PAGE_UNUSED) || page_evicted(page))
		return true;

	/* Others may have brought its neighbours in; but a writer would have to copy a relative's.
	 */
	return lookup->is_mapped &&
	       (!view->space || (!object_has_one_view(view->object) && !lookup->will_write));
}

/* Asks the policy. Returns false if its plan needs frames that have to be freed first. */
static bool make_plan(struct page_lookup *lookup, const struct page *page)
{
	struct plan *plan = &lookup->plan;
	struct miss miss = {
		.view = lookup->view,
		.index = lookup->index,
		.first = lookup->first,
		.end = lookup->end,
		.resident = page != NULL,
		.mapped = lookup->is_mapped,
		.advice = lookup->advice,
	};

	lookup->planned = lookup->view;
	ebb_plan(&miss, plan);
	if (lookup->least_ahead > plan->read.count)
		plan->read = (struct stride){lookup->index + 1, 1, lookup->least_ahead};
	plan->read.count = min32(plan->read.count, lookup->most_ahead);

	/* Whoever has its page is not made to wait for a read of others. */
	if (page && page->object->pager->read)
		plan->read.count = 0;
	return ebb_plan_has_frames(lookup->mm, lookup->space, plan);
}

static void hold_object(struct page_lookup *lookup)
{
	lookup->object = lookup->view->object;
	if (lookup->is_mapped)
		ebb_file_hold(lookup->object);
}

static void release_object(struct page_lookup *lookup)
{
	if (lookup->is_mapped)
		ebb_file_release(lookup->object);
}

static int start_reads(struct page_lookup *lookup)
{
	size_t before = lookup->view->resident;
	int error = lookup->view->object->pager->get(lookup);

	if (lookup->space)
		relaxed_add(lookup->space->brought_in, lookup->view->resident - before);
	if (lookup->transfer.count)
		hold_object(lookup);
	return error;
}

static void finish_reads(struct page_lookup *lookup)
{
	lookup->object->pager->read(lookup);
	lookup->transfer.count = 0;
	release_object(lookup);
}

int ebb_lookup_await_page(struct page_lookup *lookup)
{
	if (page_is(lookup->page, PAGE_READING))
		ebb_lookup_note_read(lookup);
	ebb_page_pin(lookup->page);
	return WAIT_FOR_PAGE;
}

static int fill_hole(struct page_lookup *lookup)
{
	int error = lookup->view->object->pager->fill_hole(lookup->view, lookup->index);

	if (error)
		return error == -EBB_EAGAIN ? WAIT_FOR_FRAME : error;
	lookup->page = view_page(lookup->view, lookup->index);
	ebb_page_touch(lookup->page); /* it needs a queue even if it is only copied */
	return 0;
}

int ebb_page_get(struct page_lookup *lookup, const struct record *record)
{
	const struct ebb_object *object = lookup->view->object;
	const struct pager *pager = object->pager;
	struct page *page = record_page(lookup->mm, record);

	if (lookup->will_dirty && pager->must_throttle && !lookup->throttled &&
	    !(page && page_is(page, PAGE_DIRTY)) && pager->must_throttle(object)) {
		hold_object(lookup);
		return WAIT_FOR_TURN;
	}
	if (!page && lookup->overwrites)
		return WAIT_FOR_FRAME;
	if (!record_has_content(record) && pager->fill_hole)
		return fill_hole(lookup);
	if (lookup->planned != lookup->view && is_worth_a_plan(lookup, page) &&
	    !make_plan(lookup, page))
		return TRY_AGAIN;
	if (!page || lookup->plan.read.count) {
		int error = start_reads(lookup);

		if (error)
			return error;
		page = view_page(lookup->view, lookup->index);
	}
	if (!page)
		return WAIT_FOR_FRAME;
	lookup->page = page;
	return page_is(page, PAGE_READING) ? ebb_lookup_await_page(lookup) : 0;
}

/* A failed read is tried again, alone. */
static int wait_for_page(struct page_lookup *lookup)
{
	int error = ebb_page_await(lookup->page, !lookup->is_for_pager);

	lookup->plan.read.count = 0;
	return error && error != -EBB_EINTR && ++lookup->failures < READ_ATTEMPTS ? 0 : error;
}

static int wait_for_turn(struct page_lookup *lookup)
{
	int error = lookup->object->pager->throttle(lookup->object);

	release_object(lookup);
	lookup->throttled = true;
	return error;
}

int ebb_lookup_wait(struct page_lookup *lookup, int reason)
{
	int error = 0;

	if (lookup->transfer.count)
		finish_reads(lookup);
	if (reason == WAIT_FOR_PAGE)
		error = wait_for_page(lookup);
	else if (reason == WAIT_FOR_TURN)
		error = wait_for_turn(lookup);
	else if (reason == WAIT_FOR_FRAME && lookup->is_for_pager)
		error = ebb_direct_reclaim(lookup->mm, NULL, FRAMES_TO_GO_ON) ? 0 : -EBB_ENOMEM;
	else if (reason == WAIT_FOR_FRAME)
		error = ebb_frames_wait(lookup->mm, lookup->space);
	if (!error)
		get_frames(lookup);
	return error;
}

static void prefetch(struct walk *walk, struct span *span)
{
	struct page_lookup *lookup = &walk->lookup;
	const struct file_transfer *transfer = &lookup->transfer;
	page_index_t end = min32(span->end, object_end(span->view->object));

	lookup->view = span->view;
	lookup->index = MAX_INDEX;
	lookup->plan = (struct plan){.read = {span->first, 1, excess32(end, span->first)}};
	walk->stop = !ebb_frames_free_count(lookup->mm) || start_reads(lookup);
	if (transfer->count) {
		span->end = transfer->pages[transfer->count - 1]->index + 1;
		walk->pause = true;
	} else if (end < span->end) {
		span->end = span->limit; /* past the file's end */
	}
}

static int finish_prefetch(struct walk *walk)
{
	finish_reads(&walk->lookup);
	return ebb_cancelled(walk->lookup.mm) ? -EBB_EINTR : 0;
}

const struct walker ebb_prefetcher = {
	.visit = prefetch, .after_pause = finish_prefetch, .reads = true};
