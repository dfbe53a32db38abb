/*
 * The account: which group pays for what. frame/set.h keeps the sums.
 *
 *   private pages            the group of the space that brings them in
 *   pages of files           likewise
 *   pages of shared memory   the group that last added to it; but a reader pays nothing, since such
 *                            a page may have nowhere to go
 *   entries of the pool      whoever paid for the page
 *   a space's wired memory   its group: page tables, records, regions and the host's stacks
 *   a struct ebb_charge      the space that last added to it; once that has gone, its group
 *   shared memory's records  the group that last added to it, for those that it added
 *
 * A page that outsiders use passes to the nearest group that is round them all, if there is one.
 * When a group ends, all its charges pass to the group round it.
 */
#ifndef MM_OBJECT_ACCOUNT_H
#define MM_OBJECT_ACCOUNT_H

#include "address_space.h"
#include "resident.h"

/* The number of a space's group. `space` may be NULL. */
static inline uint8_t space_payer(const struct ebb_space *space)
{
	return space ? relaxed_load(space->group) : 0;
}

static inline struct set *space_group(const struct ebb_space *space)
{
	return space ? group_numbered(space->mm, space_payer(space)) : NULL;
}

static inline struct set *page_group(const struct ebb *mm, const struct page *page)
{
	return group_numbered(mm, page_payer(mm, page));
}

/* Brings the charge for a space's wired memory up to date. It needs no lock. */
void ebb_space_settle(struct ebb_space *space);
/* Moves the space, and that charge, to another group. */
void ebb_space_change_payer(struct ebb_space *space, uint8_t payer);

/* Under the lock of the list of spaces: a space is going, or a group has ended. */
void ebb_charges_leave(struct ebb_space *space);
void ebb_charges_hand_over(struct ebb *mm, uint8_t from, uint8_t to);

/* The compressed pool has that many bytes more, or fewer, of a group's pages. */
static inline void group_count_packed(struct ebb *mm, uint8_t payer, ptrdiff_t bytes)
{
	if (payer)
		relaxed_add(group_numbered(mm, payer)->packed_bytes, (size_t)bytes);
}

/* For the rest, the caller holds the object's lock. */

bool ebb_page_has_ceiling(const struct page *page);
bool ebb_page_has_had_its_share_of_the_pool(const struct page *page);

/* The nearest group that is round two others, or 0. */
uint8_t ebb_common_payer(const struct ebb *mm, uint8_t one, uint8_t other);

/* The object is about to be used for a space, which may be NULL for nobody. */
static inline void object_note_user(struct ebb_object *object, const struct ebb_space *space)
{
	object->user_space = space;
	object->user = space_payer(space);
	object->user_only_reads = false;
}

static inline void region_note_user(const struct region *region)
{
	const struct view *view = region->layers[LAYER_FILE].view;
	struct ebb_object *object = (view ? view : region->layers[LAYER_ANONYMOUS].view)->object;

	object_note_user(object, region->space);
	object->user_only_reads = !region->shared || !(region->access & EBB_WRITE);
}

static inline bool view_is_shared_memory(const struct view *view)
{
	return !view->space && !object_is_file(view->object);
}

/* Whether the latest user of shared memory becomes its payer by filling a hole, or by its limit. */
static inline bool user_may_take_over(const struct ebb_object *object)
{
	return !object->user_only_reads || !object->grower || object->grower == object->user_space;
}

/* Who pays for a page that comes into the view now: one that `is_new`, or one that comes back. */
static inline uint8_t view_payer(const struct view *view, bool is_new)
{
	const struct ebb_object *object = view->object;

	if (view->space)
		return space_payer(view->space);
	if (is_new || object_is_file(object) || object->user == object->payer)
		return object->user;
	return ebb_common_payer(object->mm, object->payer, object->user);
}

/* The set that such a page would join. */
static inline struct set *view_set(const struct view *view)
{
	uint8_t payer = view_payer(view, false);

	return payer ? group_numbered(view->object->mm, payer)
	             : &this_cpu(view->object->mm)->domain->set;
}

/*
 * Makes a group the payer of shared memory, and charges it for the change in the records since they
 * took `old_bytes`.
 */
void ebb_view_settle(struct view *view, uint8_t payer, size_t old_bytes);
/* Passes whatever the object has to do with one group to another. */
void ebb_object_hand_over(struct ebb_object *object, uint8_t from, uint8_t to);

/* The latest user of shared memory has added to it. */
static inline void view_charge_growth(struct view *view, size_t old_bytes)
{
	relaxed_store(view->object->grower, view->object->user_space);
	ebb_view_settle(view, view->object->user, old_bytes);
}

/*
 * Charges for a page that is coming into the view, whose records took `old_bytes` without it. A
 * record that has only been reserved has neither a slot nor a shadow entry.
 */
static inline void page_charge_arrival(struct page *page, struct view *view, struct record old,
                                       size_t old_bytes)
{
	bool is_new = !(old.where & RECORD_PAYLOAD) && !record_has_content(&old);
	uint8_t payer = view_payer(view, is_new);

	if (is_new && view_is_shared_memory(view) && user_may_take_over(view->object))
		view_charge_growth(view, old_bytes);
	if (payer)
		ebb_page_charge(view->object->mm, page, 0, payer);
}

/* A member of that group uses the page in a way that reclaim could not find out. */
static inline void page_note_user(struct page *page, uint8_t user)
{
	struct ebb *mm = page->object->mm;
	uint8_t payer = page_payer(mm, page);

	if (payer && !set_has(group_numbered(mm, payer), user))
		ebb_page_charge(mm, page, payer, ebb_common_payer(mm, payer, user));
}

/* A read() or write() uses the page. */
static inline void page_note_reader(struct page *page)
{
	page_note_user(page, page->object->user);
}

/* Wires a page for a locked region. Reclaim no longer sees it, so an outsider's lock is noted now.
 */
static inline void region_wire_page(const struct region *region, struct page *page)
{
	page_note_user(page, space_payer(region->space));
	ebb_page_wire(page);
}

#endif
