#include "object.h"

#include "address_space.h"
#include "resident.h"

void ebb_objects_init(struct ebb *mm)
{
	mm->objects->lock.rank = RANK_LEAF;
	link_init(&mm->objects->all);
}

static struct ebb_object *object_create(struct ebb *mm, const struct pager *pager)
{
	struct ebb_object *object = ebb_alloc(mm, sizeof(*object), EBB_WAIT | EBB_ZERO);

	if (!object)
		return NULL;
	object->mm = mm;
	object->pager = pager;
	object->lock.rank = object_maps_as_file(object) ? RANK_FILE : RANK_ANONYMOUS;
	object->holds = 1;
	object->size = (uint64_t)MAX_INDEX << EBB_PAGE_SHIFT;
	object->last_index = MAX_INDEX;
	link_init(&object->views);

	ebb_spin_lock(mm, &mm->objects->lock);
	link_before(&mm->objects->all, &object->link);
	ebb_spin_unlock(mm, &mm->objects->lock);
	return object;
}

void ebb_object_release(struct ebb_object *object, unsigned holds)
{
	struct ebb *mm = object->mm;

	if (__atomic_sub_fetch(&object->holds, holds, __ATOMIC_ACQ_REL))
		return;
	ebb_spin_lock(mm, &mm->objects->lock);
	link_remove(&object->link);
	ebb_spin_unlock(mm, &mm->objects->lock);
	ebb_free(mm, object);
}

/* Fails if the object has lost its last hold and is about to leave the list. */
static bool try_hold(struct ebb_object *object)
{
	uint32_t holds = relaxed_load(object->holds);

	while (holds)
		if (__atomic_compare_exchange_n(&object->holds, &holds, holds + 1, false,
		                                __ATOMIC_RELAXED, __ATOMIC_RELAXED))
			return true;
	return false;
}

struct ebb_object *ebb_object_next(struct ebb *mm, struct ebb_object *previous)
{
	struct link *link;

	ebb_spin_lock(mm, &mm->objects->lock);
	link = previous ? previous->link.next : mm->objects->all.next;
	while (link != &mm->objects->all && !try_hold(container_of(link, struct ebb_object, link)))
		link = link->next;
	ebb_spin_unlock(mm, &mm->objects->lock);
	if (previous)
		ebb_object_release(previous, 1);
	return link == &mm->objects->all ? NULL : container_of(link, struct ebb_object, link);
}

void ebb_file_hold(struct ebb_object *object)
{
	if (object->file_ops && object->file_ops->hold)
		object->file_ops->hold(object->file_context);
}

void ebb_file_release(struct ebb_object *object)
{
	if (object->file_ops && object->file_ops->release)
		object->file_ops->release(object->file_context);
}

struct view *ebb_view_create_sibling(struct ebb_object *object, struct ebb_space *space)
{
	struct ebb *mm = object->mm;
	struct view *view = ebb_alloc(mm, sizeof(*view), EBB_WAIT | EBB_ZERO);

	if (!view)
		return NULL;
	view->object = object;
	view->space = space;
	view->users = 1;
	view->lowest = MAX_INDEX;
	view->table.total_bytes = space ? &space->table_bytes : NULL;

	object_hold(object);
	object_lock(object);
	ebb_family_join(view);
	object_unlock(object);
	return view;
}

/* The creator's hold on the object passes to the view. */
struct view *ebb_view_create(struct ebb *mm, const struct pager *pager, struct ebb_space *space)
{
	struct ebb_object *object = object_create(mm, pager);
	struct view *view;

	if (!object)
		return NULL;
	view = ebb_view_create_sibling(object, space);
	ebb_object_release(object, 1);
	return view;
}

void ebb_view_release(struct view *view)
{
	struct ebb_object *object = view->object;
	struct ebb *mm = object->mm;
	bool last;

	object_lock(object);
	last = --view->users == 0;
	if (last) {
		ebb_view_discard(view, 0, MAX_INDEX);
		ebb_family_leave(view);
		ebb_uncommit(mm, object->committed);
	}
	object_unlock(object);
	if (last) {
		ebb_free(mm, view->history.streams);
		ebb_free(mm, view);
		ebb_object_release(object, 1);
	}
}

struct page *ebb_view_next_page(const struct view *view, page_index_t *index, page_index_t end)
{
	const struct record *record;

	for (; (record = ebb_record_next(&view->table, index, end)); ++*index)
		if (record_resident(record))
			return record_page(view->object->mm, record);
	return NULL;
}
