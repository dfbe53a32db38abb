/* During the walk the owners form a heap, with the one that is the next to be dropped on top. */
#include "reverse_scan.h"

#include "../object/sharing.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "area.h"

#define MAX_FRAMES ((uint32_t)(EBB_PAGE_SIZE / sizeof(struct slot_owner *)))
#define RAM_SHARE  128

/* Faults get a turn at the object after this many. */
#define RECORDS_PER_LOCK 1024

struct walk {
	struct reverse_scan *scan;
	slot_rank_fn *rank;
};

static bool comes_after(const struct slot_owner *a, const struct slot_owner *b)
{
	return a->rank != b->rank ? a->rank > b->rank : slot_order(a->slot) > slot_order(b->slot);
}

static void push(struct reverse_scan *scan, struct slot_owner owner)
{
	uint32_t at = scan->count++;

	for (; at && comes_after(&owner, owner_at(scan, (at - 1) / 2)); at = (at - 1) / 2)
		*owner_at(scan, at) = *owner_at(scan, (at - 1) / 2);
	*owner_at(scan, at) = owner;
}

/* Puts `owner` in the place of the top of a heap of `size`, and returns the old top. */
static struct slot_owner replace_top(struct reverse_scan *scan, uint32_t size,
                                     struct slot_owner owner)
{
	struct slot_owner top = *owner_at(scan, 0);
	uint32_t at = 0;

	for (uint32_t child = 1; child < size; at = child, child = 2 * at + 1) {
		if (child + 1 < size &&
		    comes_after(owner_at(scan, child + 1), owner_at(scan, child)))
			child++;
		if (!comes_after(owner_at(scan, child), &owner))
			break;
		*owner_at(scan, at) = *owner_at(scan, child);
	}
	*owner_at(scan, at) = owner;
	return top;
}

static void sort_by_slot(struct reverse_scan *scan)
{
	uint32_t count = scan->count;

	for (scan->count = 0; scan->count < count;) {
		struct slot_owner owner = *owner_at(scan, scan->count);

		owner.rank = 0;
		push(scan, owner);
	}
	for (uint32_t size = scan->count; size-- > 1;)
		*owner_at(scan, size) = replace_top(scan, size, *owner_at(scan, size));
}

/* A page that relatives share is listed once: for the leaf with the lowest address. */
static bool speaks_for_sharers(struct record *record, page_index_t index)
{
	struct leaf *own = record_leaf(record, index);

	for_each_sharer(leaf, own, index, *record)
		if ((uintptr_t)leaf < (uintptr_t)own)
			return false;
	return true;
}

static void consider(const struct walk *walk, const struct view *view, page_index_t index,
                     struct record *record)
{
	struct reverse_scan *scan = walk->scan;
	struct slot_owner owner = {view->object, index, record->slot,
	                           walk->rank ? walk->rank(scan->mm, record->slot) : 0};
	bool full = scan->count == scan->capacity;

	if (owner.rank == UNRANKED || (full && !comes_after(owner_at(scan, 0), &owner)))
		return;
	if (!speaks_for_sharers(record, index))
		return;
	object_hold(view->object);
	if (full)
		ebb_object_release(replace_top(scan, scan->count, owner).object, 1);
	else
		push(scan, owner);
}

/* Goes on from `*index`. Returns false at the end of the view. */
static bool walk_some(const struct walk *walk, const struct view *view, page_index_t *index)
{
	for (unsigned i = 0; i < RECORDS_PER_LOCK; i++, ++*index) {
		struct record *record = ebb_record_next(&view->table, index, MAX_INDEX);

		if (!record)
			return false;
		if (slot_on_device(record->slot) && slot_area(record->slot) == walk->scan->area)
			consider(walk, view, *index, record);
	}
	return true;
}

static struct view *nth_view(struct ebb_object *object, unsigned number)
{
	for_each_item(struct view, view, &object->views)
		if (number-- == 0)
			return view;
	return NULL;
}

/* Views come and go while the lock is dropped, so a page may be missed, or listed twice. */
static void walk_object(const struct walk *walk, struct ebb_object *object)
{
	page_index_t index = 0;
	unsigned number = 0;
	struct view *view;

	do {
		object_lock(object);
		view = nth_view(object, number);
		if (view && !walk_some(walk, view, &index)) {
			number++;
			index = 0;
		}
		object_unlock(object);
	} while (view);
}

/* Reclaiming first keeps the block from coming out of the reserve. */
static void *alloc_if_spare(struct ebb *mm, size_t bytes)
{
	return ebb_upcall_direct_reclaim(mm, 1) ? ebb_alloc(mm, bytes, EBB_NOWAIT) : NULL;
}

static void allocate(struct reverse_scan *scan, unsigned share)
{
	struct ebb *mm = scan->mm;
	uint64_t pages = counter_sum(mm, anonymous) + counter_sum(mm, swap_packed) +
	                 relaxed_load(mm->swap->used);
	uint32_t frames = 1 + (uint32_t)min64(pages / share / OWNERS_PER_FRAME,
	                                      min32(mm->frames / RAM_SHARE, MAX_FRAMES - 1));

	scan->frames = alloc_if_spare(mm, frames * sizeof(struct slot_owner *));
	for (uint32_t i = 0; scan->frames && i < frames; i++) {
		scan->frames[i] = alloc_if_spare(mm, EBB_PAGE_SIZE);
		if (!scan->frames[i])
			break;
		scan->capacity += OWNERS_PER_FRAME;
	}
}

bool ebb_reverse_scan(struct reverse_scan *scan, struct ebb *mm, unsigned area, unsigned share,
                      slot_rank_fn *rank)
{
	struct walk walk = {scan, rank};
	struct ebb_object *object = NULL;

	*scan = (struct reverse_scan){.mm = mm, .area = area};
	allocate(scan, share);
	if (!scan->capacity) {
		ebb_reverse_scan_free(scan);
		return false;
	}
	while ((object = ebb_object_next(mm, object)))
		if (!object_is_file(object))
			walk_object(&walk, object);
	sort_by_slot(scan);
	return true;
}

void ebb_reverse_scan_free(struct reverse_scan *scan)
{
	if (!scan->frames)
		return;
	for (uint32_t i = 0; i < scan->count; i++)
		ebb_object_release(owner_at(scan, i)->object, 1);
	for (uint32_t i = 0; i < scan->capacity / OWNERS_PER_FRAME; i++)
		ebb_free(scan->mm, scan->frames[i]);
	ebb_free(scan->mm, scan->frames);
	*scan = (struct reverse_scan){0};
}
