/*
 * Which views have a page.
 *
 * The views of one object are a family. A page has the same index in each, so one could ask them
 * all; but then a process would pay for every relative, even for pages that are its own. Two things
 * lead straight to those that matter:
 *
 *  - From a page to one view that has it, its holder. A descriptor has room for only a byte, so it
 *    keeps the holder's tag. In a family of over 256 several views have the same tag, and are
 * tried.
 *  - From one view to the others. When fork() copies records, both leaves set their `shared` bits
 *    and join a ring of `sharers`. A bit may outlast the sharing, until somebody looks. A leaf
 * without such bits leaves the ring.
 *
 * Idle children share many pages that they never map. So a shared record is marked, in its leaf
 * alone, if its view may have the page mapped, and the reverse map asks no others.
 *
 * Callers hold the object's lock.
 */
#ifndef MM_OBJECT_SHARING_H
#define MM_OBJECT_SHARING_H

#include "address_space.h"

/* Adds a new view to its object, and removes an empty one. */
void ebb_family_join(struct view *view);
void ebb_family_leave(struct view *view);

static inline uint8_t view_tag(const struct view *view)
{
	return (uint8_t)view->tag.key;
}

static inline struct view *leaf_view(const struct leaf *leaf)
{
	return container_of(leaf->table, struct view, table);
}

/* Whether `record`, which may be NULL, names the same frame as `other`, or else the same slot. */
static inline bool same_content(const struct record *record, struct record other)
{
	if (record_resident(&other))
		return record && record->where == other.where;
	return record_swapped(record) && record->slot == other.slot;
}

/* Adds to the sizes of a view and of its space. The changes wrap round if they are negative. */
static inline void view_count(struct view *view, size_t resident, size_t swapped)
{
	assert_locked(view->object);
	relaxed_store(view->resident, view->resident + resident);
	relaxed_store(view->swapped, view->swapped + swapped);
	if (view->space && (ptrdiff_t)resident < 0)
		note_peak(&view->space->peak_resident, space_rss(view->space));
	if (view->space && resident)
		relaxed_add(view->space->resident, resident);
	if (view->space && swapped)
		relaxed_add(view->space->swapped, swapped);
}

static inline struct leaf *next_kin(const struct leaf *leaf)
{
	return container_of(leaf->sharers.next, struct leaf, sharers);
}

/* Whether a view that has the page at `index` may also have it mapped. */
static inline bool leaf_may_map(const struct leaf *leaf, page_index_t index)
{
	return (leaf->node.marked | ~leaf->shared) & leaf_bit(index);
}

/* The next leaf after `at`, on the way round from `first`, that has `content`; or NULL. */
static inline struct leaf *next_sharer(const struct leaf *first, struct leaf *at,
                                       page_index_t index, struct record content)
{
	if (!(first->shared & leaf_bit(index)))
		return NULL;
	while ((at = next_kin(at)) != first)
		if (same_content(leaf_record(at, index), content))
			return at;
	return NULL;
}

/* Declares `each`, and visits `first`, if it is not NULL, and the leaves that share its record. */
#define for_each_sharer(each, first, index, content)                                               \
	for (struct leaf * (each) = (first); (each);                                               \
	     (each) = next_sharer(first, each, index, content))

/* What the records of a page say, apart from its slot. */
static inline struct record resident_record(const struct page *page)
{
	return (struct record){.where = RECORD_RESIDENT | page_number(page->object->mm, page)};
}

/* The record of a page in its holder, or NULL for an orphan. */
struct record *ebb_page_record(const struct page *page);
/* Some view that has the page. */
struct view *ebb_page_view(const struct page *page);
/* Whether any other view has a page that `view` has. */
bool ebb_page_has_sharer(const struct view *view, const struct page *page);

/* The same, and quicker where there are no relatives. */
static inline bool page_is_shared(const struct view *view, const struct page *page)
{
	return !object_has_one_view(page->object) && ebb_page_has_sharer(view, page);
}

/* A record that names the slot, whether or not the page is resident; or NULL. */
struct record *ebb_slot_record(struct ebb_object *object, page_index_t index, swap_slot_t slot);
/* Changes `record`, and those in all other views that name the same frame or slot. */
void ebb_records_update(struct record *record, page_index_t index, struct record value);

/*
 * Copies the records of one leaf, from `*index` on and below `end`, to a sibling that has none
 * there, and moves `*index` past them. Returns false if memory is short.
 */
EBB_CHECKED bool ebb_records_share(struct view *from, struct view *to, page_index_t *index,
                                   page_index_t end);
/* For a record that is about to go: whether another view keeps its content, and then holds it. */
bool ebb_record_pass_ownership(struct leaf *leaf, page_index_t index);
/* Notes that these records of a leaf are not shared. */
void ebb_leaf_unshare(struct leaf *leaf, uint64_t bits);

#endif
