/* Which pages the instruction cache is known to agree with. */
#include "../include/ebb/memory.h"

#include "resident.h"

/*
 * Only a clean page of a file is remembered, as only that cannot change without our knowledge: the
 * first write to it always reaches ebb_page_dirty(), and ebb_file_resize() forgets a page whose end
 * it clears. Those are the pages of programs and libraries.
 */
bool ebb_frame_is_new_code(struct ebb *mm, ebb_paddr_t paddr)
{
	struct page *page = ebb_page_at_paddr(mm, paddr);

	if (!page->object || !object_is_file(page->object) || page_is(page, PAGE_DIRTY))
		return true;
	assert_locked(page->object);
	if (page_is(page, PAGE_KNOWN_CODE))
		return false;
	page_set(page, PAGE_KNOWN_CODE);
	return true;
}
