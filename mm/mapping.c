#include "mapping.h"

#include "resident.h"
#include "space.h"

static void *pmap_of(const struct attachment *attachment)
{
	return attachment->region->space->pmap;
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
	if (state & taken)
		attachment->needs_flush = true;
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

unsigned ebb_mappings_remove(struct page *page)
{
	unsigned state = 0;

	assert_locked(page->object);
	for_each_item(struct attachment, attachment, &page->object->attachments)
		if (attachment_covers(attachment, page->index))
			state |= ebb_mapping_remove(attachment, page);
	page_unset(page, PAGE_MAPPED);
	return state;
}

unsigned ebb_mappings_clear(struct page *page, unsigned bits)
{
	unsigned state = 0;

	assert_locked(page->object);
	for_each_item(struct attachment, attachment, &page->object->attachments)
		if (attachment_covers(attachment, page->index))
			state |= ebb_mapping_clear(attachment, page, bits);
	return state;
}

void ebb_mappings_flush(struct ebb_object *object)
{
	assert_locked(object);
	for_each_item(struct attachment, attachment, &object->attachments) {
		if (attachment->needs_flush)
			object->mm->pmap->flush(pmap_of(attachment));
		attachment->needs_flush = false;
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

bool ebb_page_in_locked_region(const struct page *page)
{
	for_each_item(struct attachment, attachment, &page->object->attachments)
		if (attachment->region->locked && attachment_covers(attachment, page->index) &&
		    view_page(attachment->view, page->index) == page)
			return true;
	return false;
}
