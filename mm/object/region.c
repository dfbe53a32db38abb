#include "region.h"

#include "address_space.h"
#include "resident.h"
#include "reverse_map.h"

/* Pages revoked for one flush, and one hold of the lock. */
#define REVOKE_CHUNK 1024

void ebb_region_lock(struct region *region)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			object_lock(region->layers[layer].view->object);
}

void ebb_region_unlock(struct region *region)
{
	for (unsigned layer = LAYER_COUNT; layer--;)
		if (region->layers[layer].view)
			object_unlock(region->layers[layer].view->object);
}

/* Handles at most REVOKE_CHUNK records from `first` on, and returns where it stopped. */
static page_index_t revoke_chunk(struct attachment *attachment, page_index_t first,
                                 page_index_t end, enum revocation revocation)
{
	struct view *view = attachment->view;
	page_index_t index = first;

	for (unsigned seen = 0; seen < REVOKE_CHUNK; seen++, index++) {
		struct record *record = ebb_record_next(&view->table, &index, end);
		struct page *page = record_page(view->object->mm, record);

		if (!record) {
			index = end;
			break;
		}
		if (page && revocation == REVOKE_WRITE)
			ebb_mapping_clear(attachment, page, EBB_WRITE | EBB_DIRTY);
		else if (page && ebb_mapping_remove(attachment, page) & EBB_ACCESSED)
			page_set(page, PAGE_REFERENCED);
	}
	ebb_mappings_flush(view->object);
	if (revocation == REVOKE_CONTENT && view->space)
		ebb_view_discard(view, first, index);
	return index;
}

void ebb_region_revoke(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                       enum revocation revocation)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct attachment *attachment = &region->layers[layer];
		page_index_t index, stop;

		if (!attachment->view)
			continue;
		index = attachment_index(attachment, start);
		stop = attachment_index(attachment, end);
		while (index < stop) {
			object_lock(attachment->view->object);
			index = revoke_chunk(attachment, index, stop, revocation);
			object_unlock(attachment->view->object);
		}
	}
}

static void review_wiring(const struct attachment *attachment)
{
	page_index_t index = attachment->first;
	struct page *page;

	for (; (page = ebb_view_next_page(attachment->view, &index, attachment_end(attachment)));
	     index++)
		ebb_page_review_wiring(page, NULL);
}

void ebb_region_set_locked(struct region *region, bool locked)
{
	size_t change = locked ? region_pages(region) : -(size_t)region_pages(region);

	if (region->locked == locked)
		return;
	relaxed_add(region->space->locked, change);
	relaxed_add(region->space->mm->spaces->locked, change);
	ebb_region_lock(region);
	region->locked = locked;
	for (unsigned layer = 0; !locked && layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			review_wiring(&region->layers[layer]);
	ebb_region_unlock(region);
}
