/*
 * Page faults: get_page.h brings the page in, by a series of attempts, and this file maps it.
 *
 *   the page is                     a read           a write
 *   anonymous, with no content      the zero page    a new frame of zeros
 *   a file's, or a relative's too   maps it          copies it, if the region is private
 *   any other                       maps it          maps it, and makes it dirty
 */
#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/account.h"
#include "../object/address_space.h"
#include "../object/inspect_hooks.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../object/translation.h"
#include "../reclaim/evict.h"
#include "../reclaim/thrash.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "first_touch.h"
#include "get_page.h"
#include "region_tree.h"

/* Reading the clock costs a good part of a quick fault, so only one in this many is timed. */
#define TIMING_PERIOD 64

/* Pages that are made writable after the one that a program writes, if it goes in order. */
#define WRITE_AHEAD 32

struct fault {
	ebb_vaddr_t vaddr; /* of the page */
	unsigned access;
	struct region *region;          /* of this attempt */
	bool is_code;                   /* it has waited, in a file that is mapped to be run */
	const struct view *traced_view; /* of the page that a traced space has got, or NULL */
	page_index_t traced_index;
	struct page_lookup lookup;
};

/* On crowded swap the first write to a page that has a slot must fault, and so free the slot. */
static ALWAYS_INLINE unsigned rights_to(const struct rmap *rmap, const struct page *page)
{
	unsigned rights = mapping_rights(rmap, page);

	if (page_is(page, PAGE_HAS_SLOT) && ebb_swap_is_crowded(page->object->mm))
		return rights & ~EBB_WRITE;
	return rights;
}

/* Whether the file's page at `index` is hidden by a private copy. */
static bool is_hidden(const struct rmap *rmap, page_index_t index)
{
	const struct rmap *top = &rmap->region->layers[LAYER_ANONYMOUS];

	return top != rmap && top->view &&
	       view_record(top->view, top->first + (index - rmap->first));
}

static ALWAYS_INLINE bool watch_is_ready(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	return !space_is_watched(space) || !watch_hooks(space)->prepare(space, vaddr);
}

/* Saves later faults. The accessed flags stay clear, so unused pages do not look used. */
static void map_neighbours(struct rmap *rmap, const struct stride *neighbours)
{
	for (uint32_t i = 0; i < neighbours->count; i++) {
		page_index_t index = stride_at(neighbours, i);
		struct page *page = view_page(rmap->view, index);

		if (!page || !page_in_service(page) || !rmap_covers(rmap, index) ||
		    is_hidden(rmap, index))
			continue;
		if (!watch_is_ready(rmap->region->space, rmap_vaddr(rmap, index)) ||
		    ebb_mapping_add(rmap, page, rights_to(rmap, page)))
			return;
	}
}

/* Allows no more than this one access, so that the next of another kind faults too. */
static unsigned note_for_trace(struct fault *fault, const struct page *page, unsigned state)
{
	fault->traced_view = ebb_page_view(page);
	fault->traced_index = page->index;
	fault->lookup.plan.map.count = 0;
	return fault->access == EBB_WRITE ? state : state & ~(EBB_WRITE | EBB_DIRTY);
}

static int map_page(struct fault *fault, struct rmap *rmap, struct page *page)
{
	const struct ebb_file_ops *file_ops = page->object->file_ops;
	bool is_store = fault->access == EBB_WRITE;
	unsigned state;

	ebb_page_touch(page);
	if (is_store)
		ebb_page_dirty(page);
	if (is_store && file_ops && file_ops->modified)
		file_ops->modified(page->object->file_context);
	if (fault->region->locked)
		region_wire_page(fault->region, page);
	state = is_store ? fault->region->access | EBB_READ | EBB_DIRTY : rights_to(rmap, page);
	if (space_is_traced(fault->lookup.space))
		state = note_for_trace(fault, page, state);
	if (ebb_mapping_enter(rmap, page, EBB_ACCESSED | state))
		return WAIT_FOR_FRAME;

	/* In a locked region each page needs a fault of its own, to be wired. */
	if (fault->lookup.planned == rmap->view && !fault->region->locked)
		map_neighbours(rmap, &fault->lookup.plan.map);
	return 0;
}

static int first_touch(struct fault *fault, struct rmap *rmap, page_index_t index)
{
	struct page *page;
	int result;

	if (ebb_zeros_will_do(fault->region, fault->access))
		return ebb_read_zeros(fault->region, fault->vaddr) ? WAIT_FOR_FRAME : 0;
	page = ebb_zero_fill(rmap, index);
	result = page ? map_page(fault, rmap, page) : WAIT_FOR_FRAME;
	if (!result && !fault->traced_view)
		ebb_zero_fill_ahead(rmap, index);
	return result;
}

/* Copy on write: replaces `original`, which the region has through `source`, by its own copy. */
static int copy_page(struct fault *fault, struct rmap *source, struct page *original)
{
	struct rmap *anonymous = &fault->region->layers[LAYER_ANONYMOUS];
	page_index_t index = rmap_index(anonymous, fault->vaddr);
	struct page *page = ebb_page_alloc(fault->lookup.mm, ALLOC_NORMAL);

	if (!page)
		return WAIT_FOR_FRAME;
	ebb_page_copy(fault->lookup.mm, page, original);
	count(fault->lookup.mm, cow_copies, 1);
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
	fault->lookup.plan.map.count =
		0; /* the neighbours would be read-only, and fault all the same */
	return map_page(fault, anonymous, page);
}

/* Whether the page before `page` has been written through this rmap since any fork(). */
static bool follows_a_write(const struct rmap *rmap, const struct page *page)
{
	const struct page *previous =
		page->index > rmap->first ? view_page(rmap->view, page->index - 1) : NULL;

	return previous && ebb_mapping_state(rmap, previous) & EBB_WRITE;
}

/*
 * A write to a page that is mapped, and need not be copied: fork() has write-protected it, and the
 * child has gone. Then the next pages are probably in the same state.
 */
static int write_in_place(struct fault *fault, struct rmap *rmap, struct page *page)
{
	struct region *region = fault->region;
	size_t left = region->end - fault->vaddr;

	if (!region->shared && page_is(page, PAGE_MAPPED) && page_is(page, PAGE_DIRTY) &&
	    follows_a_write(rmap, page))
		ebb_translations_allow_writes(
			region, fault->vaddr,
			fault->vaddr + (size_t)min64(left, WRITE_AHEAD * EBB_PAGE_SIZE));
	return map_page(fault, rmap, page);
}

static int use_resident(struct fault *fault, struct rmap *rmap, struct page *page)
{
	if (fault->access != EBB_WRITE)
		return map_page(fault, rmap, page);

	/* A private page that is being written is copied too: that is quicker than any device. */
	if (!fault->region->shared && (page_is(page, PAGE_WRITING) || page_is_borrowed(rmap, page)))
		return copy_page(fault, rmap, page);
	return page_is(page, object_busy_flags(page->object))
	               ? ebb_lookup_await_page(&fault->lookup)
	               : write_in_place(fault, rmap, page);
}

static int get_and_map(struct fault *fault, struct rmap *rmap, page_index_t index,
                       const struct record *record)
{
	struct page_lookup *lookup = &fault->lookup;
	int result;

	lookup->view = rmap->view;
	lookup->index = index;
	lookup->first = rmap->first;
	lookup->end = rmap_end(rmap);
	lookup->advice = fault->region->advice;
	lookup->will_write = fault->access == EBB_WRITE;
	lookup->will_dirty = lookup->will_write && fault->region->shared;
	result = ebb_page_get(lookup, record);
	if (!result)
		return use_resident(fault, rmap, lookup->page);
	fault->is_code = fault->region->access & EBB_EXEC && fault->region->layers[LAYER_FILE].view;
	return result;
}

/* The region's objects are locked. */
static int resolve(struct fault *fault)
{
	struct rmap *rmap = &fault->region->layers[LAYER_ANONYMOUS];
	struct rmap *file = &fault->region->layers[LAYER_FILE];
	const struct record *record;
	page_index_t index;

	/* Tested under the lock: the OOM killer discards pages, and they must not read as zeros. */
	if (space_is_dead(fault->lookup.space))
		return -EBB_EINTR;
	if (!watch_is_ready(fault->lookup.space, fault->vaddr))
		return WAIT_FOR_FRAME;
	if (file->view) {
		index = rmap_index(file, fault->vaddr);
		if (index >= object_end(file->view->object))
			return -EBB_ENXIO;
		if (!is_hidden(file, index))
			return get_and_map(fault, file, index, view_record(file->view, index));
	}
	index = rmap_index(rmap, fault->vaddr);
	if (index >= object_end(rmap->view->object))
		return -EBB_ENXIO;
	record = view_record(rmap->view, index);
	return record_has_content(record) ? get_and_map(fault, rmap, index, record)
	                                  : first_touch(fault, rmap, index);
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
	region_note_user(region);
	result = resolve(fault);
	ebb_region_unlock(region);
	return result;
}

static int attempt(struct fault *fault)
{
	struct ebb_space *space = fault->lookup.space;
	int result;

	ebb_read_lock(space->mm, &space->lock);
	result = attempt_in(fault, ebb_region_find(space, fault->vaddr));
	ebb_read_unlock(space->mm, &space->lock);
	return result;
}

int ebb_fault(struct ebb_space *space, ebb_vaddr_t vaddr, unsigned access)
{
	struct ebb *mm = space->mm;
	bool timed = relaxed_add(space->faults, 1) % TIMING_PERIOD == 1;
	uint64_t start_ns = timed ? now_ns(mm) : 0;
	struct fault fault;
	int result;

	fault.vaddr = vaddr - vaddr % EBB_PAGE_SIZE;
	fault.access = access;
	fault.is_code = false;
	fault.traced_view = NULL;
	count(mm, faults, 1);

	result = ebb_lookup_begin(&fault.lookup, mm, space, true);
	while (!result && (result = attempt(&fault)) > 0)
		result = ebb_lookup_wait(&fault.lookup, result);
	ebb_lookup_end(&fault.lookup);

	if (timed)
		ebb_latency_note(mm, EBB_LATENCY_FAULT, start_ns);
	if (fault.is_code && fault.lookup.is_major)
		ebb_thrash_note_wait(space, fault.lookup.major_since_ns);
	if (fault.traced_view && !result)
		trace_hooks(mm)->used(space, fault.traced_view, fault.traced_index,
		                      access == EBB_WRITE);
	return result;
}
