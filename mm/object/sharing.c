#include "sharing.h"

void ebb_family_join(struct view *view)
{
	struct ebb_object *object = view->object;

	link_before(&object->views, &view->link);
	ebb_tree_insert(&object->views_by_tag, &view->tag, object->next_tag++, 0);
}

void ebb_family_leave(struct view *view)
{
	link_remove(&view->link);
	ebb_tree_remove(&view->object->views_by_tag, &view->tag);
	view->object->last_found = NULL;
}

static struct record *record_with(const struct view *view, page_index_t index,
                                  struct record content)
{
	struct record *record = view_record(view, index);

	return same_content(record, content) ? record : NULL;
}

struct record *ebb_page_record(const struct page *page)
{
	const struct tree_node *tag;

	assert_locked(page->object);
	if (object_has_one_view(page->object) && !link_alone(&page->object->views))
		return record_with(object_first_view(page->object), page->index,
		                   resident_record(page));
	tag = ebb_tree_find(&page->object->views_by_tag, page->holder);
	for (; tag && tag->key == page->holder; tag = ebb_tree_next(tag, 0)) {
		struct record *record = record_with(container_of(tag, struct view, tag),
		                                    page->index, resident_record(page));

		if (record)
			return record;
	}
	return NULL;
}

struct view *ebb_page_view(const struct page *page)
{
	struct record *record = ebb_page_record(page);

	require(page->object->mm, record);
	return leaf_view(record_leaf(record, page->index));
}

/* A slot knows no holder. But slots are asked for in runs, so the last answer is a good guess. */
static struct record *find_swapped(struct ebb_object *object, page_index_t index,
                                   struct record content)
{
	struct record *record =
		object->last_found ? record_with(object->last_found, index, content) : NULL;

	for (struct link *link = object->views.next; !record && link != &object->views;
	     link = link->next) {
		object->last_found = container_of(link, struct view, link);
		record = record_with(object->last_found, index, content);
	}
	return record;
}

void ebb_leaf_unshare(struct leaf *leaf, uint64_t bits)
{
	struct leaf *next = next_kin(leaf);

	leaf->shared &= ~bits;
	if (leaf->shared || next == leaf)
		return;
	link_remove(&leaf->sharers);
	link_init(&leaf->sharers);
	if (link_alone(&next->sharers))
		next->shared = 0;
}

/* Another leaf that has the same content at `index`, or NULL. */
static struct leaf *other_sharer(struct leaf *leaf, page_index_t index)
{
	return next_sharer(leaf, leaf, index, *leaf_record(leaf, index));
}

bool ebb_page_has_sharer(const struct view *view, const struct page *page)
{
	struct leaf *leaf;

	if (page->holder != view_tag(view))
		return true;
	leaf = record_leaf(view_record(view, page->index), page->index);
	if (other_sharer(leaf, page->index))
		return true;
	ebb_leaf_unshare(leaf, leaf_bit(page->index));
	return false;
}

void ebb_records_update(struct record *record, page_index_t index, struct record value)
{
	struct leaf *first = record_leaf(record, index);
	struct record old = *record;
	size_t resident = (size_t)record_resident(&value) - record_resident(&old);
	size_t swapped = (size_t)record_swapped(&value) - record_swapped(&old);

	if (first->shared & leaf_bit(index) && !other_sharer(first, index))
		ebb_leaf_unshare(first, leaf_bit(index));
	for_each_sharer(leaf, first, index, old) {
		*leaf_record(leaf, index) = value;
		if (resident || swapped)
			view_count(leaf_view(leaf), resident, swapped);
	}
}

struct record *ebb_slot_record(struct ebb_object *object, page_index_t index, swap_slot_t slot)
{
	struct record *record =
		find_swapped(object, index, (struct record){.where = RECORD_EVICTED, .slot = slot});

	assert_locked(object);
	if (record)
		return record;
	/* The page may be resident, and have kept its slot. */
	for_each_item(struct view, view, &object->views) {
		record = view_record(view, index);
		if (record && record->slot == slot)
			return record;
	}
	return NULL;
}

bool ebb_record_pass_ownership(struct leaf *leaf, page_index_t index)
{
	const struct view *view = leaf_view(leaf);
	struct page *page = record_page(view->object->mm, leaf_record(leaf, index));
	struct leaf *new_owner;

	if (page && page->holder != view_tag(view))
		return true;
	new_owner = other_sharer(leaf, index);
	if (page && new_owner)
		page->holder = view_tag(leaf_view(new_owner));
	return new_owner != NULL;
}

/* Makes the rings of two leaves one. If they are that already, `other` is soon found. */
static void unite(struct leaf *leaf, struct leaf *other)
{
	struct link *next = leaf->sharers.next, *last = other->sharers.prev;

	if (!link_alone(&other->sharers))
		for (const struct link *link = next; link != &leaf->sharers; link = link->next)
			if (link == &other->sharers)
				return;
	leaf->sharers.next = &other->sharers;
	other->sharers.prev = &leaf->sharers;
	last->next = next;
	next->prev = last;
}

static void copy_records(struct leaf *source, struct leaf *target, uint64_t bits)
{
	size_t resident = 0, swapped = 0;

	for (uint64_t left = bits; left; left &= left - 1) {
		struct record record = source->records[__builtin_ctzll(left)];

		target->records[__builtin_ctzll(left)] = record;
		resident += record_resident(&record);
		swapped += record_swapped(&record);
	}
	view_count(leaf_view(target), resident, swapped);
	target->node.occupied |= bits;
	target->shared |= bits;
	source->node.marked |= bits & ~source->shared;
	source->shared |= bits;
	unite(source, target);
}

bool ebb_records_share(struct view *from, struct view *to, page_index_t *index, page_index_t end)
{
	struct record *record = ebb_record_next(&from->table, index, end);
	struct record *copy;
	struct leaf *source;

	if (!record) {
		*index = end;
		return true;
	}
	copy = ebb_record_reserve(to->object->mm, &to->table, *index);
	if (!copy)
		return false;
	source = record_leaf(record, *index);
	copy_records(source, record_leaf(copy, *index),
	             source->node.occupied & leaf_bits(*index, end));
	*index = leaf_end(*index, end);
	return true;
}
