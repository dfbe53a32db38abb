/*
 * Emptying a swap area. Each page is read in and made dirty, which frees its slot: an ordinary
 * state at every step, so the work can be dropped at any point with nothing to undo.
 */
#include "../object/resident.h"
#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "area.h"
#include "commit.h"
#include "pagein.h"

#define RETRY_NS (10 * MILLISECOND_NS)

struct drain {
	struct ebb *mm;
	unsigned area;
	unsigned failures; /* of reads, in a row */
};

bool ebb_swapoff_interrupt(struct ebb *mm)
{
	bool any = false;

	ebb_spin_lock(mm, &mm->swap->lock);
	for (unsigned i = 0; i < EBB_MAX_AREAS; i++) {
		if (mm->swap->areas[i].state == AREA_DRAINING && !mm->swap->areas[i].interrupted) {
			relaxed_store(mm->swap->areas[i].interrupted, true);
			any = true;
		}
	}
	ebb_swap_recount(mm->swap);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return any;
}

/* Whether more anonymous pages can come in without driving the system out of memory. */
static bool has_room(struct ebb *mm)
{
	uint64_t room = relaxed_load(mm->swap->writable) + counter_sum(mm, swap_cached);

	for_each_domain(domain, mm)
		room += excess32(domain_pageable(domain),
		                 domain_oom_headroom(domain) + domain->cluster);
	return room > counter_sum(mm, anonymous);
}

static int obstacle(const struct drain *drain)
{
	if (ebb_cancelled(drain->mm))
		return -EBB_EINTR;
	return relaxed_load(drain->mm->swap->areas[drain->area].interrupted) ? -EBB_ENOMEM : 0;
}

static struct view *nth_view(struct ebb_object *object, unsigned number)
{
	for_each_item(struct view, view, &object->views)
		if (number-- == 0)
			return view;
	return NULL;
}

/*
 * Frees the slots of resident pages from `*index` on, up to the first page that must be read.
 * Returns false at the end of the view.
 */
static bool skip_to_swapped(const struct drain *drain, struct view *view, page_index_t *index)
{
	const struct record *record;

	for (; (record = ebb_record_next(&view->table, index, MAX_INDEX)); ++*index) {
		struct page *page = record_page(drain->mm, record);

		if (!slot_on_device(record->slot) || slot_area(record->slot) != drain->area)
			continue;
		if (!page || page_is(page, PAGE_READING))
			return true;
		ebb_page_dirty(page);
	}
	return false;
}

/* Starts to read the page at `index` and those after it. Returns it pinned, or NULL. */
static struct page *start_reading(const struct drain *drain, struct view *view, page_index_t index)
{
	uint32_t ahead = drain->failures ? 0 : this_cpu(drain->mm)->domain->cluster - 1;
	struct plan plan = {.read = {index + 1, 1, min32(ahead, MAX_INDEX - index - 1)}};
	struct page *page;

	ebb_pagein_start(view, index, &plan);
	page = view_page(view, index);
	if (page)
		ebb_page_pin(page);
	return page;
}

static int await(struct drain *drain, struct page *page)
{
	int error;

	if (!page)
		return ebb_upcall_wait_for_frames(drain->mm);
	error = ebb_page_await(page, true);
	drain->failures = error ? drain->failures + 1 : 0;
	return error == -EBB_EINTR || drain->failures == READ_ATTEMPTS ? error : 0;
}

/* Views come and go while the lock is dropped. A page that is missed is found by the next round. */
static int drain_object(struct drain *drain, struct ebb_object *object)
{
	page_index_t index = 0;
	unsigned number = 0;
	int error = 0;

	while (!error) {
		struct page *page = NULL;
		struct view *view;
		bool found;

		ebb_upcall_restock(drain->mm, this_cpu(drain->mm)->domain->cluster);
		object_lock(object);
		view = nth_view(object, number);
		found = view && skip_to_swapped(drain, view, &index);
		if (found && !has_room(drain->mm))
			error = -EBB_ENOMEM;
		else if (found)
			page = start_reading(drain, view, index);
		object_unlock(object);

		if (!view || error)
			break;
		if (found) {
			error = await(drain, page);
		} else {
			number++;
			index = 0;
		}
		if (!error)
			error = obstacle(drain);
	}
	return error;
}

static int drain_all_objects(struct drain *drain)
{
	struct ebb_object *object = NULL;
	int error = 0;

	while (!error && (object = ebb_object_next(drain->mm, object)))
		if (!object_is_file(object))
			error = drain_object(drain, object);
	if (object)
		ebb_object_release(object, 1);
	return error;
}

/* Turns the area off if nothing uses it any more. */
static bool try_close(struct ebb *mm, struct area *area)
{
	uint64_t **bitmap = NULL;
	uint32_t pages = 0;

	ebb_spin_lock(mm, &mm->swap->lock);
	if (!area->used && !area->requests) {
		bitmap = area->bitmap;
		pages = area->pages;
		*area = (struct area){.state = AREA_OFF};
		ebb_swap_recount(mm->swap);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	ebb_bitmap_free(mm, bitmap, pages);
	return bitmap != NULL;
}

static int drain_and_close(struct drain *drain, uint32_t slots)
{
	struct ebb *mm = drain->mm;
	int error = ebb_commitments_hold(mm, slots) ? 0 : -EBB_ENOMEM;

	while (!error) {
		uint32_t seen;

		error = drain_all_objects(drain);
		seen = event_read(&mm->transit->progress);
		if (error || try_close(mm, &mm->swap->areas[drain->area]))
			break;
		ebb_event_wait(mm, &mm->transit->progress, seen, RETRY_NS, true);
		error = obstacle(drain);
	}
	return error;
}

/* Changes an area's state, if it is `from`, and returns the state that it had. */
static enum area_state change_state(struct ebb *mm, struct area *area, enum area_state from,
                                    enum area_state to, uint32_t *slots)
{
	enum area_state old;

	ebb_spin_lock(mm, &mm->swap->lock);
	old = area->state;
	*slots = area->total;
	if (old == from) {
		area->state = to;
		relaxed_store(area->interrupted, false);
		ebb_swap_recount(mm->swap);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	return old;
}

int ebb_swap_off(struct ebb *mm, unsigned area)
{
	struct drain drain = {.mm = mm, .area = area};
	enum area_state state = AREA_OFF;
	uint32_t slots = 0;
	int error;

	if (area < EBB_MAX_AREAS)
		state = change_state(mm, &mm->swap->areas[area], AREA_ON, AREA_DRAINING, &slots);
	if (state != AREA_ON)
		return state == AREA_OFF ? -EBB_ENOENT : -EBB_EBUSY;
	error = drain_and_close(&drain, slots);
	if (error)
		change_state(mm, &mm->swap->areas[area], AREA_DRAINING, AREA_ON, &slots);
	return error;
}
