#include "anonymous.h"

#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../reclaim/fair_share.h"
#include "../reclaim/laundry.h"
#include "../swap/area.h"
#include "../swap/pagein.h"
#include "get_page.h"

static void read_from_swap(struct page_lookup *lookup)
{
	struct view *view = lookup->view;
	size_t before = view->resident;

	ebb_pagein_start(view, lookup->index, &lookup->plan);
	lookup->plan.read.count = 0;
	if (lookup->is_mapped && lookup->index != MAX_INDEX && view->resident > before + 1)
		ebb_fair_share_charge(lookup->space, (uint32_t)(view->resident - before - 1));
}

static int load_from_pool(struct page_lookup *lookup)
{
	int error;

	ebb_lookup_note_unpacking(lookup);
	error = pool_hooks(lookup->mm)
	                ->load(lookup->view, lookup->index, lookup->plan.heading,
	                       lookup->will_write);
	if (!error && lookup->space)
		relaxed_add(lookup->space->unpacked, 1);
	return error;
}

int ebb_anonymous_get(struct page_lookup *lookup)
{
	const struct record *record = view_record(lookup->view, lookup->index);

	if (record_swapped(record) && record->slot & SLOT_IN_POOL) {
		int error = load_from_pool(lookup);

		if (error)
			return error == -EBB_ENOMEM ? 0 : error;
	}
	if (record_swapped(record))
		ebb_lookup_note_read(lookup);
	if (record_swapped(record) || lookup->plan.read.count)
		read_from_swap(lookup);
	return 0;
}

bool ebb_anonymous_can_put(const struct ebb_object *object)
{
	return relaxed_load(object->mm->swap->writable) > 0;
}

/* It goes to the head of the laundry, once, and bypasses the pool. */
void ebb_anonymous_put(struct page *page)
{
	struct ebb *mm = page->object->mm;
	struct domain *domain = page_domain(mm, page);

	if (page_queue(page) != QUEUE_LAUNDRY ||
	    (page_is(page, PAGE_TO_DEVICE) && relaxed_load(laundry_of(domain)->requested))) {
		ebb_laundry_wake(domain);
		return;
	}
	page_set(page, PAGE_TO_DEVICE);
	ebb_queue_move(mm, page, QUEUE_LAUNDRY | AT_HEAD);
	ebb_laundry_request(domain, 1, EBB_LAUNDRY_REQUEST);
}

void ebb_anonymous_free_slot(struct ebb *mm, swap_slot_t slot)
{
	if (slot & SLOT_IN_POOL || slot_is_packed(slot))
		pool_hooks(mm)->free(mm, slot);
	else
		ebb_slot_free(mm, slot);
}

static int punch(struct view *view, page_index_t first, page_index_t end)
{
	ebb_view_truncate(view, first, end);
	return 0;
}

const struct pager ebb_private_pager = {OBJECT_PRIVATE, ANONYMOUS_OPERATIONS};
const struct pager ebb_shared_pager = {OBJECT_SHARED, ANONYMOUS_OPERATIONS, .punch = punch};
