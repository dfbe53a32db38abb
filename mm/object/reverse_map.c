#include "reverse_map.h"

#include "address_space.h"
#include "inspect_hooks.h"
#include "resident.h"

static void *pmap_of(const struct rmap *rmap)
{
	return rmap->region->space->pmap;
}

static void note_bounds(const struct rmap *rmap)
{
	struct view *view = rmap->view;

	assert_locked(view->object);
	view->lowest = min32(view->lowest, rmap->first);
	view->highest = max32(view->highest, rmap_end(rmap));
}

void ebb_rmap_link(struct rmap *rmap)
{
	note_bounds(rmap);
	ebb_tree_insert(&rmap->view->rmaps, &rmap->node, rmap->first, rmap_end(rmap));
}

void ebb_rmap_unlink(struct rmap *rmap)
{
	assert_locked(rmap->view->object);
	ebb_tree_remove(&rmap->view->rmaps, &rmap->node);
}

void ebb_rmap_resize(struct rmap *rmap)
{
	note_bounds(rmap);
	ebb_tree_set_value(&rmap->node, rmap_end(rmap));
}

static int enter(struct rmap *rmap, struct page *page, unsigned state, bool adds_shared)
{
	struct ebb *mm = page->object->mm;
	int error;

	assert_locked(page->object);
	page_set(page, PAGE_MAPPED);
	rmap->region->maps_pages = true;
	if (!object_has_one_view(page->object))
		record_leaf(view_record(rmap->view, page->index), page->index)->node.marked |=
			leaf_bit(page->index);
	error = mm->pmap->enter(pmap_of(rmap), rmap_vaddr(rmap, page->index), page_paddr(mm, page),
	                        state);
	if (adds_shared && !error)
		relaxed_add(rmap->region->space->mapped_shared, 1);
	return error;
}

static bool is_mapped(const struct rmap *rmap, const struct page *page)
{
	return page_is(page, PAGE_MAPPED) && ebb_mapping_state(rmap, page);
}

int ebb_mapping_enter(struct rmap *rmap, struct page *page, unsigned state)
{
	return enter(rmap, page, state, !rmap->view->space && !is_mapped(rmap, page));
}

int ebb_mapping_add(struct rmap *rmap, struct page *page, unsigned state)
{
	return is_mapped(rmap, page) ? 0 : enter(rmap, page, state, !rmap->view->space);
}

static bool may_map(const struct rmap *rmap, const struct page *page)
{
	return page_is(page, PAGE_MAPPED) && rmap->region->maps_pages;
}

/* One flush serves a whole space, so a run of its regions is listed once. */
static void note_unflushed(struct ebb_object *object, struct rmap *rmap)
{
	if (rmap->needs_flush || (object->unflushed && pmap_of(object->unflushed) == pmap_of(rmap)))
		return;
	rmap->needs_flush = true;
	rmap->next_unflushed = object->unflushed;
	object->unflushed = rmap;
}

__attribute__((cold, noinline)) static void
tell_watch(const struct rmap *rmap, const struct page *page, unsigned state, unsigned taken)
{
	struct ebb_space *space = rmap->region->space;

	if (state & EBB_ACCESSED && taken & (EBB_ACCESSED | EBB_MAPPED))
		watch_hooks(space)->accessed(space, rmap_vaddr(rmap, page->index));
}

/* Takes in what the pmap reported as it took `taken` away. */
static ALWAYS_INLINE unsigned collect_flags(struct rmap *rmap, struct page *page, unsigned state,
                                            unsigned taken)
{
	if (state & taken) {
		note_unflushed(page->object, rmap);
		if (space_is_watched(rmap->region->space))
			tell_watch(rmap, page, state, taken);
	}
	if (state & EBB_DIRTY)
		ebb_page_dirty(page);
	return state;
}

unsigned ebb_mapping_remove(struct rmap *rmap, struct page *page)
{
	struct ebb *mm = page->object->mm;
	unsigned state;

	if (!may_map(rmap, page))
		return 0;
	state = mm->pmap->remove(pmap_of(rmap), rmap_vaddr(rmap, page->index),
	                         page_paddr(mm, page));
	if (state && !rmap->view->space)
		space_unmapped_shared(rmap->region->space, 1);
	return collect_flags(rmap, page, state, EBB_MAPPED);
}

static unsigned pmap_clear(const struct rmap *rmap, const struct page *page, unsigned bits)
{
	struct ebb *mm = page->object->mm;

	return mm->pmap->clear(pmap_of(rmap), rmap_vaddr(rmap, page->index), page_paddr(mm, page),
	                       bits);
}

unsigned ebb_mapping_clear(struct rmap *rmap, struct page *page, unsigned bits)
{
	if (!may_map(rmap, page))
		return 0;
	return collect_flags(rmap, page, pmap_clear(rmap, page, bits), bits);
}

unsigned ebb_mapping_state(const struct rmap *rmap, const struct page *page)
{
	return pmap_clear(rmap, page, 0);
}

/* Clears `bits` in the mappings that a page has through one view; EBB_MAPPED removes them. */
static unsigned take_from_view(const struct view *view, struct page *page, unsigned bits)
{
	unsigned state = 0;

	for_each_rmap(rmap, view, page->index, page->index + 1) {
		state |= bits == EBB_MAPPED ? ebb_mapping_remove(rmap, page)
		                            : ebb_mapping_clear(rmap, page, bits);
		if (view->space)
			break; /* those of a private view never overlap */
	}
	return state;
}

/* The leaf of the page's holder, or NULL for an orphan. */
static struct leaf *first_leaf(const struct page *page)
{
	struct record *record = ebb_page_record(page);

	return record ? record_leaf(record, page->index) : NULL;
}

static unsigned take_from_family(struct page *page, unsigned bits)
{
	struct leaf *first = first_leaf(page), *leaf = first;
	struct record content = resident_record(page);
	page_index_t index = page->index;
	unsigned state = 0;

	if (!(first->shared & leaf_bit(index)))
		return take_from_view(leaf_view(first), page, bits);
	do {
		if (leaf->node.marked & leaf_bit(index) &&
		    same_content(leaf_record(leaf, index), content)) {
			state |= take_from_view(leaf_view(leaf), page, bits);
			if (bits == EBB_MAPPED)
				leaf->node.marked &= ~leaf_bit(index);
		}
		leaf = next_kin(leaf);
	} while (leaf != first && first->shared & leaf_bit(index)); /* dirtying it may unshare it */
	return state;
}

static unsigned take_from_all(struct page *page, unsigned bits)
{
	assert_locked(page->object);
	if (!page_is(page, PAGE_MAPPED) || page_is(page, PAGE_ORPHAN))
		return 0;
	return object_has_one_view(page->object)
	               ? take_from_view(object_first_view(page->object), page, bits)
	               : take_from_family(page, bits);
}

unsigned ebb_mappings_remove(struct page *page)
{
	unsigned state = take_from_all(page, EBB_MAPPED);

	page_unset(page, PAGE_MAPPED);
	return state;
}

unsigned ebb_mappings_clear(struct page *page, unsigned bits)
{
	return take_from_all(page, bits);
}

void ebb_mappings_flush(struct ebb_object *object)
{
	assert_locked(object);
	for (; object->unflushed; object->unflushed = object->unflushed->next_unflushed) {
		object->mm->pmap->flush(pmap_of(object->unflushed));
		object->unflushed->needs_flush = false;
	}
}

bool ebb_page_test_and_clear_referenced(struct page *page)
{
	bool referenced = ebb_mappings_clear(page, EBB_ACCESSED) & EBB_ACCESSED ||
	                  page_is(page, PAGE_REFERENCED);

	if (referenced)
		page_unset(page, PAGE_REFERENCED | PAGE_UNUSED | PAGE_AHEAD);
	return referenced;
}

bool ebb_page_in_locked_region(const struct page *page, const struct region *except)
{
	struct leaf *first = page->object->locked_pages ? first_leaf(page) : NULL;

	if (page->object->is_locked)
		return true;
	for_each_sharer(leaf, first, page->index, resident_record(page))
		for_each_rmap(rmap, leaf_view(leaf), page->index, page->index + 1)
			if (rmap->region->locked && rmap->region != except)
				return true;
	return false;
}
