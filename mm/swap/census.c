/* During the walk the owners form a heap, with the one that is the next to be dropped on top. */
#include "census.h"

#include "../object/sharing.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "area.h"

#define MAX_FRAMES ((uint32_t)(EBB_PAGE_SIZE / sizeof(struct owner *)))
#define RAM_SHARE  128

/* Faults get a turn at the object after this many. */
#define RECORDS_PER_LOCK 1024

struct walk {
	struct census *census;
	slot_rank_fn *rank;
};

static bool comes_after(const struct owner *a, const struct owner *b)
{
	return a->rank != b->rank ? a->rank > b->rank : slot_order(a->slot) > slot_order(b->slot);
}

static void push(struct census *census, struct owner owner)
{
	uint32_t at = census->count++;

	for (; at && comes_after(&owner, census_at(census, (at - 1) / 2)); at = (at - 1) / 2)
		*census_at(census, at) = *census_at(census, (at - 1) / 2);
	*census_at(census, at) = owner;
}

/* Puts `owner` in the place of the top of a heap of `size`, and returns the old top. */
static struct owner replace_top(struct census *census, uint32_t size, struct owner owner)
{
	struct owner top = *census_at(census, 0);
	uint32_t at = 0;

	for (uint32_t child = 1; child < size; at = child, child = 2 * at + 1) {
		if (child + 1 < size &&
		    comes_after(census_at(census, child + 1), census_at(census, child)))
			child++;
		if (!comes_after(census_at(census, child), &owner))
			break;
		*census_at(census, at) = *census_at(census, child);
	}
	*census_at(census, at) = owner;
	return top;
}

static void sort_by_slot(struct census *census)
{
	uint32_t count = census->count;

	for (census->count = 0; census->count < count;) {
		struct owner owner = *census_at(census, census->count);

		owner.rank = 0;
		push(census, owner);
	}
	for (uint32_t size = census->count; size-- > 1;)
		*census_at(census, size) = replace_top(census, size, *census_at(census, size));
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
	struct census *census = walk->census;
	struct owner owner = {view->object, index, record->slot,
	                      walk->rank ? walk->rank(census->mm, record->slot) : 0};
	bool full = census->count == census->capacity;

	if (owner.rank == UNRANKED || (full && !comes_after(census_at(census, 0), &owner)))
		return;
	if (!speaks_for_sharers(record, index))
		return;
	object_hold(view->object);
	if (full)
		ebb_object_release(replace_top(census, census->count, owner).object, 1);
	else
		push(census, owner);
}

/* Goes on from `*index`. Returns false at the end of the view. */
static bool walk_some(const struct walk *walk, const struct view *view, page_index_t *index)
{
	for (unsigned i = 0; i < RECORDS_PER_LOCK; i++, ++*index) {
		struct record *record = ebb_record_next(&view->table, index, MAX_INDEX);

		if (!record)
			return false;
		if (slot_on_device(record->slot) && slot_area(record->slot) == walk->census->area)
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

/* Restocking first keeps the block from coming out of the reserve. */
static void *alloc_if_spare(struct ebb *mm, size_t bytes)
{
	return ebb_upcall_restock(mm, 1) ? ebb_alloc(mm, bytes, EBB_NOWAIT) : NULL;
}

static void allocate(struct census *census, unsigned share)
{
	struct ebb *mm = census->mm;
	uint64_t pages = counter_sum(mm, anonymous) + counter_sum(mm, swap_packed) +
	                 relaxed_load(mm->swap->used);
	uint32_t frames = 1 + (uint32_t)min64(pages / share / OWNERS_PER_FRAME,
	                                      min32(mm->frames / RAM_SHARE, MAX_FRAMES - 1));

	census->frames = alloc_if_spare(mm, frames * sizeof(struct owner *));
	for (uint32_t i = 0; census->frames && i < frames; i++) {
		census->frames[i] = alloc_if_spare(mm, EBB_PAGE_SIZE);
		if (!census->frames[i])
			break;
		census->capacity += OWNERS_PER_FRAME;
	}
}

bool ebb_census_take(struct census *census, struct ebb *mm, unsigned area, unsigned share,
                     slot_rank_fn *rank)
{
	struct walk walk = {census, rank};
	struct ebb_object *object = NULL;

	*census = (struct census){.mm = mm, .area = area};
	allocate(census, share);
	if (!census->capacity) {
		ebb_census_discard(census);
		return false;
	}
	while ((object = ebb_object_next(mm, object)))
		if (!object_is_file(object))
			walk_object(&walk, object);
	sort_by_slot(census);
	return true;
}

void ebb_census_discard(struct census *census)
{
	if (!census->frames)
		return;
	for (uint32_t i = 0; i < census->count; i++)
		ebb_object_release(census_at(census, i)->object, 1);
	for (uint32_t i = 0; i < census->capacity / OWNERS_PER_FRAME; i++)
		ebb_free(census->mm, census->frames[i]);
	ebb_free(census->mm, census->frames);
	*census = (struct census){0};
}
