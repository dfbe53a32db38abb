/*
 * Page faults.
 *
 * A fault is a series of attempts. Each takes the locks, looks at the page as it is now, and either
 * maps it or names what it must wait for: a frame, or a page in flight. It waits with no lock held
 * and then starts afresh, so there is no state to revalidate.
 */
#include "../file/anonymous.h"
#include "../file/pager.h"
#include "../file/throttle.h"
#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/address_space.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../object/transit.h"
#include "../object/translation.h"
#include "../reclaim/ceiling.h"
#include "../reclaim/courtesy.h"
#include "../reclaim/evict.h"
#include "../reclaim/readahead.h"
#include "../reclaim/shortage.h"
#include "../reclaim/squeeze.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "../swap/pagein.h"
#include "first_touch.h"
#include "region_tree.h"

/* Reading the clock costs a good part of a quick fault, so only one in this many is timed. */
#define TIMING_PERIOD 64

/* Pages that are made writable after the one that a program writes, if it goes in order. */
#define WRITE_AHEAD 32

/* An attempt ends in 0, in an error, or in one of these. */
#define WAIT_FOR_FRAME 1
#define WAIT_FOR_PAGE  2
#define WAIT_FOR_TURN  3
#define TRY_AGAIN      4

struct fault {
	struct ebb *mm;
	struct ebb_space *space;
	ebb_vaddr_t vaddr; /* of the page */
	unsigned access;

	/* Kept from one attempt to the next. */
	const struct view *planned; /* the view that `plan` is for; only compared */
	struct plan plan;
	uint32_t most_ahead; /* pages that it may read ahead */
	unsigned failures;
	uint64_t major_since_ns;
	bool major;
	bool is_code; /* valid if it is major */
	bool throttled;

	/* Of this attempt. */
	struct region *region;
	struct page *awaited; /* pinned */
	struct file_transfer transfer;
};

/* The fault depends on a read. It stalls from here on: a driver may do the work before we sleep. */
static void note_major(struct fault *fault)
{
	if (fault->major)
		return;
	fault->major = true;
	fault->is_code = fault->region->access & EBB_EXEC && fault->region->layers[LAYER_FILE].view;
	fault->major_since_ns = ebb_stall_begin(fault->mm);
	relaxed_add(fault->space->major_faults, 1);
	count(fault->mm, major_faults, 1);
}

static int wait_for(struct fault *fault, struct page *page)
{
	if (page_is(page, PAGE_READING))
		note_major(fault);
	ebb_page_pin(page);
	fault->awaited = page;
	return WAIT_FOR_PAGE;
}

/* On crowded swap the first write to a page that has a slot must fault, and so free the slot. */
static unsigned rights_to(const struct attachment *attachment, const struct page *page)
{
	unsigned rights = mapping_rights(attachment, page);

	if (page_is(page, PAGE_HAS_SLOT) && ebb_swap_is_crowded(page->object->mm))
		return rights & ~EBB_WRITE;
	return rights;
}

/* Whether the file's page at `index` is hidden by a private copy. */
static bool is_hidden(const struct attachment *attachment, page_index_t index)
{
	const struct attachment *top = &attachment->region->layers[LAYER_ANONYMOUS];

	return top != attachment && top->view &&
	       view_record(top->view, top->first + (index - attachment->first));
}

/* Saves later faults. The accessed flags stay clear, so unused pages do not look used. */
static void map_neighbours(struct attachment *attachment, const struct stride *neighbours)
{
	for (uint32_t i = 0; i < neighbours->count; i++) {
		page_index_t index = stride_at(neighbours, i);
		struct page *page = view_page(attachment->view, index);

		if (!page || !page_in_service(page) || !attachment_covers(attachment, index) ||
		    is_hidden(attachment, index) ||
		    (page_is(page, PAGE_MAPPED) && ebb_mapping_state(attachment, page)))
			continue;
		if (ebb_mapping_enter(attachment, page, rights_to(attachment, page)))
			return;
	}
}

static int map_page(struct fault *fault, struct attachment *attachment, struct page *page)
{
	const struct ebb_file_ops *file_ops = page->object->file_ops;
	bool is_store = fault->access == EBB_WRITE;

	ebb_page_touch(page);
	if (is_store)
		ebb_page_dirty(page);
	if (is_store && file_ops && file_ops->modified)
		file_ops->modified(page->object->file_context);
	if (fault->region->locked)
		region_wire_page(fault->region, page);
	if (ebb_mapping_enter(attachment, page,
	                      EBB_ACCESSED |
	                              (is_store ? fault->region->access | EBB_READ | EBB_DIRTY
	                                        : rights_to(attachment, page))))
		return WAIT_FOR_FRAME;

	/* In a locked region each page needs a fault of its own, to be wired. */
	if (fault->planned == attachment->view && !fault->region->locked)
		map_neighbours(attachment, &fault->plan.map);
	return 0;
}

static int first_touch(struct fault *fault, struct attachment *attachment, page_index_t index)
{
	struct page *page;
	int result;

	if (ebb_zeros_will_do(fault->region, fault->access))
		return ebb_read_zeros(fault->region, fault->vaddr) ? WAIT_FOR_FRAME : 0;
	page = ebb_zero_fill(attachment, index);
	result = page ? map_page(fault, attachment, page) : WAIT_FOR_FRAME;
	if (!result)
		ebb_zero_fill_ahead(attachment, index);
	return result;
}

/* Copy on write: replaces `original`, which the region has through `source`, by its own copy. */
static int copy_page(struct fault *fault, struct attachment *source, struct page *original)
{
	struct attachment *anonymous = &fault->region->layers[LAYER_ANONYMOUS];
	page_index_t index = attachment_index(anonymous, fault->vaddr);
	struct page *page = ebb_page_alloc(fault->mm, CLAIM_ORDINARY);

	if (!page)
		return WAIT_FOR_FRAME;
	ebb_page_copy(fault->mm, page, original);
	count(fault->mm, cow_copies, 1);
	ebb_mapping_remove(source, original);
	ebb_mappings_flush(source->view->object);

	/* The record's place stays, so installing the copy cannot fail and lose the content. */
	if (source == anonymous)
		ebb_record_discard(view_record(source->view, index), index);
	else
		ebb_page_review_wiring(original, fault->region);
	if (!ebb_page_install(page, anonymous->view, index))
		return WAIT_FOR_FRAME;
	page_set(page, PAGE_UNUSED);
	fault->plan.map.count = 0; /* the neighbours would be read-only, and fault all the same */
	return map_page(fault, anonymous, page);
}

/* Whether the page before `page` has been written through this attachment since any fork(). */
static bool follows_a_write(const struct attachment *attachment, const struct page *page)
{
	const struct page *previous = page->index > attachment->first
	                                      ? view_page(attachment->view, page->index - 1)
	                                      : NULL;

	return previous && ebb_mapping_state(attachment, previous) & EBB_WRITE;
}

/*
 * A write to a page that is mapped, and need not be copied: fork() has write-protected it, and the
 * child has gone. Then the next pages are probably in the same state.
 */
static int write_in_place(struct fault *fault, struct attachment *attachment, struct page *page)
{
	struct region *region = fault->region;
	size_t left = region->end - fault->vaddr;

	if (!region->shared && page_is(page, PAGE_MAPPED) && page_is(page, PAGE_DIRTY) &&
	    follows_a_write(attachment, page))
		ebb_translations_allow_writes(
			region, fault->vaddr,
			fault->vaddr + (size_t)min64(left, WRITE_AHEAD * EBB_PAGE_SIZE));
	return map_page(fault, attachment, page);
}

/* Whether a fault on this page, which may be NULL, tells the policy something new. */
static bool is_worth_a_plan(const struct fault *fault, const struct view *view,
                            const struct page *page)
{
	if (!page || page_is(page, PAGE_UNUSED) || page_evicted(page) || !view->space)
		return true;

	/* A relative may have brought its neighbours in; but a writer would have to copy them. */
	return !object_has_one_view(view->object) && fault->access != EBB_WRITE;
}

/* Asks the policy, once. Returns false if its plan needs frames that have to be freed first. */
static bool make_plan(struct fault *fault, struct attachment *attachment, const struct page *page)
{
	struct miss miss = {
		.view = attachment->view,
		.index = attachment_index(attachment, fault->vaddr),
		.first = attachment->first,
		.end = attachment_end(attachment),
		.resident = page != NULL,
		.mapped = true,
		.advice = fault->region->advice,
	};

	if (fault->planned == attachment->view || !is_worth_a_plan(fault, attachment->view, page))
		return true;
	fault->planned = attachment->view;
	ebb_plan(&miss, &fault->plan);
	fault->plan.read.count = min32(fault->plan.read.count, fault->most_ahead);
	ebb_ceiling_trim(fault->space, &fault->plan);
	ebb_plan_pass(attachment->view, &fault->plan);
	return !fault->plan.read.count ||
	       ebb_frames_stock(fault->mm) >= ebb_plan_frames(&fault->plan);
}

static int use_resident(struct fault *fault, struct attachment *attachment, struct page *page)
{
	if (page_is(page, PAGE_READING))
		return wait_for(fault, page);
	if (fault->access != EBB_WRITE)
		return map_page(fault, attachment, page);

	/* A private page that is being written is copied too: that is quicker than any device. */
	if (!fault->region->shared &&
	    (page_is(page, PAGE_WRITING) || page_is_borrowed(attachment, page)))
		return copy_page(fault, attachment, page);
	return page_is(page, PAGE_WRITING) ? wait_for(fault, page)
	                                   : write_in_place(fault, attachment, page);
}

static int resolve_in_file(struct fault *fault, struct attachment *attachment)
{
	struct view *view = attachment->view;
	page_index_t index = attachment_index(attachment, fault->vaddr);
	struct page *page = view_page(view, index);

	fault->transfer.file = view->object;
	if (fault->access == EBB_WRITE && fault->region->shared && !fault->throttled &&
	    ebb_throttle_applies(view->object, page))
		return WAIT_FOR_TURN;
	if (!make_plan(fault, attachment, page) && !page)
		return TRY_AGAIN;
	if (!page && ebb_file_read_begin(&fault->transfer, view, index, &fault->plan))
		page = view_page(view, index);
	return page ? use_resident(fault, attachment, page) : WAIT_FOR_FRAME;
}

/* Even a read, or a private mapping, gives an anonymous file the page, as on Linux. */
static int fill_hole(struct fault *fault, struct attachment *attachment, page_index_t index)
{
	int error = ebb_file_fill_hole(attachment->view, index);
	struct page *page = view_page(attachment->view, index);

	if (error)
		return error == -EBB_EAGAIN ? WAIT_FOR_FRAME : error;
	ebb_page_touch(page); /* it needs a queue even if it is only copied */
	return use_resident(fault, attachment, page);
}

static int resolve_in_swap(struct fault *fault, struct attachment *attachment)
{
	struct view *view = attachment->view;
	page_index_t index = attachment_index(attachment, fault->vaddr);
	const struct record *record = view_record(view, index);
	struct page *page;

	if (index >= object_end(view->object))
		return -EBB_ENXIO;
	if (!record_has_content(record))
		return object_is_anonymous_file(view->object)
		               ? fill_hole(fault, attachment, index)
		               : first_touch(fault, attachment, index);
	if (!make_plan(fault, attachment, record_page(fault->mm, record)))
		return TRY_AGAIN;
	if (!record_resident(record) && record->slot & SLOT_IN_POOL) {
		int error = pool_hooks(fault->mm)->load(view, index, fault->plan.heading,
		                                        fault->access == EBB_WRITE);

		if (error)
			return error == -EBB_ENOMEM ? WAIT_FOR_FRAME : error;
	}
	if (!record_resident(record))
		note_major(fault);
	if (!record_resident(record) || fault->plan.read.count) {
		size_t before = view->resident;

		ebb_pagein_start(view, index, &fault->plan);
		if (view->resident > before + 1)
			ebb_courtesy_charge(fault->space, (uint32_t)(view->resident - before - 1));
		fault->plan.read.count = 0;
	}
	page = record_page(fault->mm, record);
	return page ? use_resident(fault, attachment, page) : WAIT_FOR_FRAME;
}

/* The region's objects are locked. */
static int resolve(struct fault *fault)
{
	struct attachment *anonymous = &fault->region->layers[LAYER_ANONYMOUS];
	struct attachment *file = &fault->region->layers[LAYER_FILE];
	bool is_own;

	/* Tested under the lock: the OOM killer discards pages, and they must not read as zeros. */
	if (space_is_dead(fault->space))
		return -EBB_EINTR;
	if (file->view && attachment_index(file, fault->vaddr) >= object_end(file->view->object))
		return -EBB_ENXIO;
	is_own = !file->view || is_hidden(file, attachment_index(file, fault->vaddr));
	if (!is_own && object_is_file(file->view->object))
		return resolve_in_file(fault, file);
	return resolve_in_swap(fault, is_own ? anonymous : file);
}

/* As on the hardware, whatever can be written or executed can be read. */
static bool permits(const struct region *region, unsigned access)
{
	return access == EBB_READ ? region->access != 0 : region->access & access;
}

static int attempt_in(struct fault *fault, struct region *region)
{
	int result;

	if (!region || region->start > fault->vaddr)
		return -EBB_EFAULT;
	if (!permits(region, fault->access))
		return -EBB_EACCES;
	fault->region = region;
	ebb_region_lock(region);
	region_note_payer(region);
	result = resolve(fault);
	ebb_region_unlock(region);
	if (fault->transfer.count || result == WAIT_FOR_TURN)
		ebb_file_hold(fault->transfer.file); /* the region may go while we wait */
	return result;
}

static int attempt(struct fault *fault)
{
	int result;

	ebb_read_lock(fault->mm, &fault->space->lock);
	result = attempt_in(fault, ebb_region_find(fault->space, fault->vaddr));
	ebb_read_unlock(fault->mm, &fault->space->lock);
	return result;
}

static void read_from_file(struct fault *fault)
{
	ebb_file_read_finish(&fault->transfer);
	ebb_file_release(fault->transfer.file);
}

static int await_turn(struct fault *fault)
{
	int error = ebb_throttle(fault->transfer.file);

	ebb_file_release(fault->transfer.file);
	fault->throttled = true;
	return error && error != -EBB_EINTR ? -EBB_EIO : error;
}

/* Returns 0 if there is to be another attempt. */
static int await_page(struct fault *fault)
{
	int error = ebb_page_await(fault->awaited, true);

	fault->plan.read.count = 0;
	return error != -EBB_EINTR && error && ++fault->failures < READ_ATTEMPTS ? 0 : error;
}

static int run_attempts(struct fault *fault)
{
	for (;;) {
		int result;

		ebb_frames_restock(fault->mm, ebb_plan_frames(&fault->plan));
		result = attempt(fault);
		if (result <= 0)
			return result;
		if (fault->transfer.count)
			read_from_file(fault);

		if (result == WAIT_FOR_PAGE)
			result = await_page(fault);
		else if (result == WAIT_FOR_TURN)
			result = await_turn(fault);
		else if (result == WAIT_FOR_FRAME)
			result = ebb_frames_wait(fault->mm, fault->space);
		if (result < 0)
			return result;
	}
}

int ebb_fault(struct ebb_space *space, ebb_vaddr_t vaddr, unsigned access)
{
	struct ebb *mm = space->mm;
	bool timed = relaxed_add(space->faults, 1) % TIMING_PERIOD == 1;
	uint64_t start_ns = timed ? now_ns(mm) : 0;
	struct fault fault; /* too large to clear whole on so hot a path */
	int error;

	fault.mm = mm;
	fault.space = space;
	fault.vaddr = vaddr - vaddr % EBB_PAGE_SIZE;
	fault.access = access;
	fault.planned = NULL;
	fault.plan = (struct plan){0};
	fault.failures = 0;
	fault.major = false;
	fault.throttled = false;
	fault.transfer.count = 0;
	fault.most_ahead = UINT32_MAX;

	count(mm, faults, 1);
	if (!ebb_frames_are_plentiful(mm)) {
		fault.most_ahead = ebb_courtesy_wait(space);
		ebb_courtesy_charge(space, 1);
	}
	error = space_payer(space) ? ebb_ceiling_wait(space) : 0;
	if (!error)
		error = run_attempts(&fault);
	if (timed)
		ebb_latency_note(mm, EBB_LATENCY_FAULT, start_ns);
	if (fault.major) {
		ebb_stall_end(mm);
		ebb_latency_note(mm, EBB_LATENCY_MAJOR_FAULT, fault.major_since_ns);
		if (fault.is_code)
			ebb_squeeze_note_wait(mm, fault.major_since_ns);
	}
	return error;
}
