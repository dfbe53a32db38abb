/* The calls that change an address space, made on mm/ and on the model alike. */
#include <string.h>

#include "tests/host/mm/model/model.h"

#define LONGEST_MAPPING 64
#define MOST_LOCKED     12

static unsigned pick_permissions(struct model *model)
{
	static const unsigned rare[] = {0, EBB_READ, EBB_READ | EBB_EXEC,
	                                EBB_READ | EBB_WRITE | EBB_EXEC};

	return one_in(model, 4) ? rare[pick(model, 4)] : EBB_READ | EBB_WRITE;
}

static bool is_vacant(struct span span)
{
	for (size_t i = 0; i < span.count; i++)
		if (span_page(span, i)->is_mapped)
			return false;
	return true;
}

static void unmap_span(struct span span)
{
	for (size_t i = 0; i < span.count; i++)
		page_unmap(span_page(span, i));
}

/* Map the span like `first`, at consecutive places of its store. */
static void map_span(struct span span, struct model_page first)
{
	for (size_t i = 0; i < span.count; i++, first.index++) {
		if (first.store)
			first.store->references++;
		page_unmap(span_page(span, i));
		*span_page(span, i) = first;
	}
}

/* The first page of a new mapping. The caller releases its store. */
static struct model_page pick_backing(struct model *model, struct span span)
{
	struct model_page page = {.is_mapped = true, .access = pick_permissions(model)};

	page.is_shared = one_in(model, 4);
	if (one_in(model, 3)) {
		page.store = model->files[pick(model, MODEL_FILES)];
		page.store->references++;
		page.index = pick(model, FILE_PAGES / 2);
		page.is_shared = one_in(model, 2);
	} else if (page.is_shared) {
		page.store = store_create(span_bytes(span));
	}
	return page;
}

void step_map(struct model *model)
{
	struct span span = pick_span(model, LONGEST_MAPPING);
	struct model_page first = pick_backing(model, span);
	unsigned placement = one_in(model, 3) ? EBB_MAP_EXCLUSIVE : EBB_MAP_FIXED;
	bool collides = placement == EBB_MAP_EXCLUSIVE && !is_vacant(span);
	ebb_vaddr_t vaddr = span_start(span);
	struct ebb_mapping mapping = {
		.length = span_bytes(span) - pick(model, EBB_PAGE_SIZE),
		.access = first.access,
		.flags = placement | (first.is_shared ? EBB_MAP_SHARED : 0),
		.file = first.store && first.store->file ? first.store->file->object : NULL,
		.offset = first.index * EBB_PAGE_SIZE,
	};

	model_expect(model, ebb_map(span_space(span), &vaddr, &mapping),
	             collides ? -EBB_EEXIST : 0);
	if (!collides)
		map_span(span, first);
	store_release(first.store);
}

/* As an allocator does: maps fresh memory over some of its own, and goes through it in order. */
void step_recycle(struct model *model)
{
	struct span span = pick_span(model, LONGEST_MAPPING);
	struct ebb_mapping fresh = {span_bytes(span), EBB_READ | EBB_WRITE, EBB_MAP_FIXED, NULL, 0};
	ebb_vaddr_t vaddr = span_start(span);

	model_expect(model, ebb_map(span_space(span), &vaddr, &fresh), 0);
	map_span(span, (struct model_page){.is_mapped = true, .access = fresh.access});
	span.count = pick(model, span.count + 1);
	if (one_in(model, 2))
		access_in_order(model, span, EBB_READ);
	access_in_order(model, span, EBB_WRITE);
}

void step_unmap(struct model *model)
{
	struct span span = pick_span(model, 16);

	model_expect(model, ebb_unmap(span_space(span), span_start(span), span_bytes(span)), 0);
	unmap_span(span);
}

void step_protect(struct model *model)
{
	struct span span = pick_mapped(model, 32, NULL);
	unsigned access = pick_permissions(model);

	if (!span.count)
		return;
	model_expect(model,
	             ebb_protect(span_space(span), span_start(span), span_bytes(span), access), 0);
	for (size_t i = 0; i < span.count; i++)
		span_page(span, i)->access = access;
}

static bool is_unlocked(const struct model_page *page)
{
	return !page->is_locked;
}

/* Which neighbouring mappings are one region is for mm/ to say. */
static struct span clip_to_region(struct model *model, struct span span)
{
	struct ebb_region_info region;

	model_expect(model,
	             ebb_region_info(span_space(span), span_start(span), &region,
	                             &(struct ebb_page_tally){0}),
	             0);
	model_expect(model, region.access, span_page(span, 0)->access);
	model_expect(model, region.shared, span_page(span, 0)->is_shared);
	model_expect(model, region.locked, span_page(span, 0)->is_locked);
	if (region.end < span_start(span) + span_bytes(span))
		span.count = (region.end - span_start(span)) / EBB_PAGE_SIZE;
	return span;
}

/* Move pages to `to`, which is the same place or clear of it, then shorten or extend them. */
static void remap_span(struct span from, struct span to)
{
	struct model_page next = *span_page(from, from.count - 1);

	next.index++;
	next.copy = NULL;
	next.may_be_zeroed = false;
	if (to.count > from.count)
		map_span((struct span){to.process, to.first + from.count, to.count - from.count},
		         next);
	for (size_t i = 0; i < from.count; i++) {
		if (i >= to.count) {
			page_unmap(span_page(from, i));
		} else if (to.first != from.first) {
			page_unmap(span_page(to, i));
			*span_page(to, i) = *span_page(from, i);
			*span_page(from, i) = (struct model_page){0};
		}
	}
}

/* As above, for a move of equal lengths that leaves the old pages mapped afresh. */
static void remap_keeping_old(struct span from, struct span to)
{
	struct model_page first = *span_page(from, 0);

	first.copy = NULL;
	first.may_be_zeroed = false;
	remap_span(from, to);
	map_span(from, first);
}

static int expected_remap_error(struct span from, struct span to, bool moves)
{
	if (moves) {
		bool overlaps =
			to.first < from.first + from.count && from.first < to.first + to.count;

		return overlaps ? -EBB_EINVAL : 0;
	}
	if (to.count <= from.count)
		return 0;

	struct span growth = {to.process, to.first + from.count, to.count - from.count};

	return is_vacant(growth) ? 0 : -EBB_ENOMEM;
}

void step_remap(struct model *model)
{
	struct span from = pick_mapped(model, 24, is_unlocked);
	struct span to = pick_span(model, 32);
	bool moves = one_in(model, 2);

	if (!from.count)
		return;
	from = clip_to_region(model, from);
	to.process = from.process;
	to.first = moves ? to.first : from.first;

	const struct store *store = span_page(from, 0)->store;

	/* Shared anonymous memory has no defined content beyond its first size. */
	if (to.first + to.count > WINDOW_PAGES || (store && !store->file && to.count > from.count))
		to.count = 1;

	bool keeps_old = moves && to.count >= from.count && one_in(model, 3);
	unsigned flags = moves ? EBB_MAP_MAY_MOVE | EBB_MAP_FIXED : 0;

	if (keeps_old) {
		to.count = from.count;
		flags |= EBB_MAP_KEEP_OLD;
	}

	ebb_vaddr_t result = span_start(to);
	int error = ebb_remap(span_space(from), span_start(from), span_bytes(from), span_bytes(to),
	                      flags, &result);

	model_expect(model, error, expected_remap_error(from, to, moves));
	if (!error)
		(keeps_old ? remap_keeping_old : remap_span)(from, to);
}

static bool can_be_freed(const struct model_page *page)
{
	return !page->is_locked && !page->store;
}

void step_advise(struct model *model)
{
	enum ebb_advice advice = pick(model, EBB_ADVISE_PAGEOUT + 1);
	bool loses_data = advice == EBB_ADVISE_DONTNEED || advice == EBB_ADVISE_FREE;
	struct span span = pick_mapped(model, loses_data ? 12 : 48,
	                               advice == EBB_ADVISE_FREE ? can_be_freed : is_unlocked);

	if (!span.count)
		return;
	model->sim->interleave = loses_data ? NULL : step_meddle;
	model_expect(model,
	             ebb_advise(span_space(span), span_start(span), span_bytes(span), advice), 0);
	model->sim->interleave = NULL;
	for (size_t i = 0; i < span.count; i++) {
		if (advice == EBB_ADVISE_DONTNEED)
			page_forget_copy(span_page(span, i));
		if (advice == EBB_ADVISE_FREE)
			span_page(span, i)->may_be_zeroed = true;
	}
}

static bool is_private_anonymous(const struct model_page *page)
{
	return !page->store;
}

void step_advise_fork(struct model *model)
{
	enum ebb_advice advice = EBB_ADVISE_DONTFORK + pick(model, 4);
	bool is_about_wiping = advice == EBB_ADVISE_WIPEONFORK || advice == EBB_ADVISE_KEEPONFORK;
	struct span span = pick_mapped(model, 12, is_about_wiping ? is_private_anonymous : NULL);

	model_expect(model,
	             ebb_advise(span_space(span), span_start(span), span_bytes(span), advice), 0);
	for (size_t i = 0; i < span.count; i++) {
		if (is_about_wiping)
			span_page(span, i)->is_wiped_for_child = advice == EBB_ADVISE_WIPEONFORK;
		else
			span_page(span, i)->is_kept_from_child = advice == EBB_ADVISE_DONTFORK;
	}
}

static bool can_be_removed(const struct model_page *page)
{
	return page->is_shared && !page->store->file;
}

static bool is_locked_anywhere(const struct model *model, const struct store *store)
{
	for (size_t i = 0; i < MODEL_PROCESSES; i++)
		for (size_t page = 0; page < WINDOW_PAGES; page++)
			if (model->processes[i].pages[page].store == store &&
			    model->processes[i].pages[page].is_locked)
				return true;
	return false;
}

/* A hole takes the pages from under a lock too, but the model expects those to stay. */
void step_remove(struct model *model)
{
	struct span span = pick_mapped(model, 12, can_be_removed);

	for (size_t i = 0; i < span.count; i++)
		if (is_locked_anywhere(model, span_page(span, i)->store))
			return;
	model_expect(
		model,
		ebb_advise(span_space(span), span_start(span), span_bytes(span), EBB_ADVISE_REMOVE),
		0);
	for (size_t i = 0; i < span.count; i++)
		memset(span_page(span, i)->store->bytes + span_page(span, i)->index * EBB_PAGE_SIZE,
		       0, EBB_PAGE_SIZE);
}

static bool can_be_read(const struct model_page *page)
{
	return page->access & EBB_READ && !page_is_past_end(page);
}

void step_populate(struct model *model)
{
	struct span span = pick_mapped(model, 24, can_be_read);

	model_expect(model,
	             ebb_advise(span_space(span), span_start(span), span_bytes(span),
	                        EBB_ADVISE_POPULATE_READ),
	             0);
}

/* Locking may copy a private file page, or not, and the model could not tell which. */
static bool can_be_locked(const struct model_page *page)
{
	return page->access && !page_is_past_end(page) &&
	       (page->is_shared || page->copy || !page->store);
}

static size_t locked_pages(const struct model *model)
{
	size_t locked = 0;

	for (size_t i = 0; i < MODEL_PROCESSES; i++)
		for (size_t page = 0; page < WINDOW_PAGES; page++)
			locked += model->processes[i].pages[page].is_locked;
	return locked;
}

void step_lock(struct model *model)
{
	struct span span = pick_mapped(model, 6, can_be_locked);

	if (!span.count || locked_pages(model) + span.count > MOST_LOCKED)
		return;
	if (one_in(model, 2)) {
		model_expect(model,
		             ebb_lock(span_space(span), span_start(span), span_bytes(span), 0), 0);
	} else {
		model_expect(model,
		             ebb_lock(span_space(span), span_start(span), span_bytes(span),
		                      EBB_LOCK_ON_FAULT),
		             0);
		model_expect(model,
		             ebb_advise(span_space(span), span_start(span), span_bytes(span),
		                        EBB_ADVISE_POPULATE_READ),
		             0);
	}
	for (size_t i = 0; i < span.count; i++)
		span_page(span, i)->is_locked = true;
}

void step_unlock(struct model *model)
{
	struct span span = pick_mapped(model, 64, NULL);

	if (!span.count)
		return;
	model_expect(model, ebb_unlock(span_space(span), span_start(span), span_bytes(span)), 0);
	for (size_t i = 0; i < span.count; i++)
		span_page(span, i)->is_locked = false;
}
