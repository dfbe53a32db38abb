#include "reverse_map.h"

#include "address_space.h"
#include "resident.h"

static void *pmap_of(const struct attachment *attachment)
{
	return attachment->region->space->pmap;
}

static bool agree(const struct attachment *a, const struct attachment *b)
{
	return pmap_of(a) == pmap_of(b) && attachment_vaddr(a, 0) == attachment_vaddr(b, 0);
}

void ebb_attachment_link(struct attachment *attachment, struct attachment *previous)
{
	struct ebb_object *object = attachment->view->object;
	struct link *before = previous ? &previous->link : object->attachments.prev;

	assert_locked(object);
	link_before(before->next, &attachment->link);
	link_init(&attachment->pieces);
	link_init(&attachment->window);
	previous = container_of(before, struct attachment, link);
	if (before != &object->attachments && agree(previous, attachment))
		link_before(&previous->pieces, &attachment->pieces);
	else
		link_before(&object->windows, &attachment->window);
}

void ebb_attachment_unlink(struct attachment *attachment)
{
	struct attachment *heir = container_of(attachment->pieces.next, struct attachment, pieces);

	assert_locked(attachment->view->object);
	if (heir != attachment && !link_alone(&attachment->window))
		link_before(&attachment->window, &heir->window);
	link_remove(&attachment->window);
	link_remove(&attachment->pieces);
	link_remove(&attachment->link);
}

/* Whether the page could be mapped by the attachment or by another piece of its ring. */
static bool may_map(const struct attachment *attachment, const struct page *page)
{
	const struct ebb_layout *layout = &attachment->region->space->layout;
	ebb_vaddr_t vaddr = attachment_vaddr(attachment, page->index);

	if (link_alone(&attachment->pieces))
		return attachment_covers(attachment, page->index);
	return vaddr >= layout->start && vaddr < layout->end;
}

int ebb_mapping_enter(struct attachment *attachment, struct page *page, unsigned state)
{
	struct ebb *mm = page->object->mm;

	assert_locked(page->object);
	page_set(page, PAGE_MAPPED);
	return mm->pmap->enter(pmap_of(attachment), attachment_vaddr(attachment, page->index),
	                       page_paddr(mm, page), state);
}

/* Takes in what the pmap reported as it took `taken` away. */
static unsigned absorb(struct attachment *attachment, struct page *page, unsigned state,
                       unsigned taken)
{
	if (state & taken && !attachment->needs_flush) {
		attachment->needs_flush = true;
		attachment->next_unflushed = page->object->unflushed;
		page->object->unflushed = attachment;
	}
	if (state & EBB_DIRTY)
		ebb_page_dirty(page);
	return state;
}

unsigned ebb_mapping_remove(struct attachment *attachment, struct page *page)
{
	struct ebb *mm = page->object->mm;
	unsigned state;

	if (!page_is(page, PAGE_MAPPED))
		return 0;
	state = mm->pmap->remove(pmap_of(attachment), attachment_vaddr(attachment, page->index),
	                         page_paddr(mm, page));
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
	if (!page_is(page, PAGE_MAPPED))
		return 0;
	return absorb(attachment, page, pmap_clear(attachment, page, bits), bits);
}

unsigned ebb_mapping_state(const struct attachment *attachment, const struct page *page)
{
	return pmap_clear(attachment, page, 0);
}

/* Clears `bits` in every mapping of the page; EBB_MAPPED removes them. */
static unsigned take_from_all(struct page *page, unsigned bits)
{
	struct link *windows = &page->object->windows;
	unsigned state = 0;

	assert_locked(page->object);
	for (struct link *link = windows->next; link != windows; link = link->next) {
		struct attachment *attachment = container_of(link, struct attachment, window);

		if (may_map(attachment, page))
			state |= bits == EBB_MAPPED ? ebb_mapping_remove(attachment, page)
			                            : ebb_mapping_clear(attachment, page, bits);
	}
	return state;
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
	for_each_item(struct attachment, attachment, &page->object->attachments)
		if (attachment->region->locked && attachment->region != except &&
		    attachment_covers(attachment, page->index) &&
		    view_page(attachment->view, page->index) == page)
			return true;
	return false;
}
