#include "reverse_map.h"

#include "address_space.h"
#include "resident.h"

static void *pmap_of(const struct attachment *attachment)
{
	return attachment->region->space->pmap;
}

static void note_bounds(const struct attachment *attachment)
{
	struct view *view = attachment->view;

	assert_locked(view->object);
	view->lowest = min32(view->lowest, attachment->first);
	view->highest = max32(view->highest, attachment_end(attachment));
}

void ebb_attachment_link(struct attachment *attachment)
{
	note_bounds(attachment);
	ebb_tree_insert(&attachment->view->attachments, &attachment->node, attachment->first,
	                attachment_end(attachment));
}

void ebb_attachment_unlink(struct attachment *attachment)
{
	assert_locked(attachment->view->object);
	ebb_tree_remove(&attachment->view->attachments, &attachment->node);
}

void ebb_attachment_resize(struct attachment *attachment)
{
	note_bounds(attachment);
	ebb_tree_set_value(&attachment->node, attachment_end(attachment));
}

static int enter(struct attachment *attachment, struct page *page, unsigned state, bool adds_shared)
{
	struct ebb *mm = page->object->mm;
	int error;

	assert_locked(page->object);
	page_set(page, PAGE_MAPPED);
	attachment->region->maps_pages = true;
	if (!object_has_one_view(page->object))
		record_leaf(view_record(attachment->view, page->index), page->index)->node.marked |=
			leaf_bit(page->index);
	error = mm->pmap->enter(pmap_of(attachment), attachment_vaddr(attachment, page->index),
	                        page_paddr(mm, page), state);
	if (adds_shared && !error)
		relaxed_add(attachment->region->space->mapped_shared, 1);
	return error;
}

static bool is_mapped(const struct attachment *attachment, const struct page *page)
{
	return page_is(page, PAGE_MAPPED) && ebb_mapping_state(attachment, page);
}

int ebb_mapping_enter(struct attachment *attachment, struct page *page, unsigned state)
{
	return enter(attachment, page, state,
	             !attachment->view->space && !is_mapped(attachment, page));
}

int ebb_mapping_add(struct attachment *attachment, struct page *page, unsigned state)
{
	return is_mapped(attachment, page)
	               ? 0
	               : enter(attachment, page, state, !attachment->view->space);
}

static bool may_map(const struct attachment *attachment, const struct page *page)
{
	return page_is(page, PAGE_MAPPED) && attachment->region->maps_pages;
}

/* One flush serves a whole space, so a run of its regions is listed once. */
static void note_unflushed(struct ebb_object *object, struct attachment *attachment)
{
	if (attachment->needs_flush ||
	    (object->unflushed && pmap_of(object->unflushed) == pmap_of(attachment)))
		return;
	attachment->needs_flush = true;
	attachment->next_unflushed = object->unflushed;
	object->unflushed = attachment;
}

/* Takes in what the pmap reported as it took `taken` away. */
static unsigned absorb(struct attachment *attachment, struct page *page, unsigned state,
                       unsigned taken)
{
	if (state & taken)
		note_unflushed(page->object, attachment);
	if (state & EBB_DIRTY)
		ebb_page_dirty(page);
	return state;
}

unsigned ebb_mapping_remove(struct attachment *attachment, struct page *page)
{
	struct ebb *mm = page->object->mm;
	unsigned state;

	if (!may_map(attachment, page))
		return 0;
	state = mm->pmap->remove(pmap_of(attachment), attachment_vaddr(attachment, page->index),
	                         page_paddr(mm, page));
	if (state && !attachment->view->space)
		space_unmapped_shared(attachment->region->space, 1);
	return absorb(attachment, page, state, EBB_MAPPED);
}

static unsigned pmap_clear(const struct attachment *attachment, const struct page *page,
                           unsigned bits)
{
	struct ebb *mm = page->object->mm;

	return mm->pmap->clear(pmap_of(attachment), attachment_vaddr(attachment, page->index),
	                       page_paddr(mm, page), bits);
}

unsigned ebb_mapping_clear(struct attachment *attachment, struct page *page, unsigned bits)
{
	if (!may_map(attachment, page))
		return 0;
	return absorb(attachment, page, pmap_clear(attachment, page, bits), bits);
}

unsigned ebb_mapping_state(const struct attachment *attachment, const struct page *page)
{
	return pmap_clear(attachment, page, 0);
}

/* Clears `bits` in the mappings that a page has through one view; EBB_MAPPED removes them. */
static unsigned take_from_view(const struct view *view, struct page *page, unsigned bits)
{
	unsigned state = 0;

	for_each_attachment(attachment, view, page->index, page->index + 1)
		state |= bits == EBB_MAPPED ? ebb_mapping_remove(attachment, page)
		                            : ebb_mapping_clear(attachment, page, bits);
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
		for_each_attachment(attachment, leaf_view(leaf), page->index, page->index + 1)
			if (attachment->region->locked && attachment->region != except)
				return true;
	return false;
}
