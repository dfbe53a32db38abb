/*
 * A page's mappings. They are found by way of the views that have the page and the regions that
 * cover its index in those, so a mapping costs no memory beyond its page-table entry. Callers hold
 * the object's lock.
 *
 * What these functions take away stays in TLBs until ebb_mappings_flush(), which must come before
 * the object is unlocked, and before the frame is freed or its content relied on.
 */
#ifndef MM_OBJECT_REVERSE_MAP_H
#define MM_OBJECT_REVERSE_MAP_H

#include "region.h"
#include "sharing.h"

/* Puts an rmap among those of its view, takes it out, and notes that its end has moved. */
void ebb_rmap_link(struct rmap *rmap);
void ebb_rmap_unlink(struct rmap *rmap);
void ebb_rmap_resize(struct rmap *rmap);

static inline struct rmap *rmap_below(const struct tree_node *node, page_index_t end)
{
	return node && node->key < end ? container_of(node, struct rmap, node) : NULL;
}

/* The first rmap of a view that has any index of [first, end), or NULL. */
static inline struct rmap *view_rmap(const struct view *view, page_index_t first, page_index_t end)
{
	return rmap_below(ebb_tree_first(&view->rmaps, (uintptr_t)first + 1), end);
}

/* Declares `each`, and visits all such. */
#define for_each_rmap(each, view, first, end)                                                      \
	for (struct rmap * (each) = view_rmap(view, first, end); (each);                           \
	     (each) = rmap_below(ebb_tree_next(&(each)->node, (uintptr_t)(first) + 1), end))

/* Whether a write through this rmap must not reach the page itself. */
static inline bool page_is_borrowed(const struct rmap *rmap, const struct page *page)
{
	return !rmap->region->shared &&
	       (object_maps_as_file(page->object) || page_is_shared(rmap->view, page));
}

/* The state to map a page with: all that is safe, so that the pmap can track a write without us. */
static ALWAYS_INLINE unsigned mapping_rights(const struct rmap *rmap, const struct page *page)
{
	unsigned state = rmap->region->access | EBB_READ;

	if (!(state & EBB_WRITE) || page_is(page, PAGE_WRITING) || page_is_borrowed(rmap, page))
		return state & ~EBB_WRITE;
	/* Only a store's own fault makes a file's page writable: it is throttled, and sets the
	 * time. */
	if (object_is_file(page->object))
		return state & ~EBB_WRITE;
	if (page_is(page, PAGE_DIRTY))
		return state | EBB_DIRTY;
	return object_relies_on_swap(page->object) ? state & ~EBB_WRITE : state; /* throttled too */
}

/* Maps a page in a region that covers it, with `state` as for the pmap's enter(). */
EBB_CHECKED int ebb_mapping_enter(struct rmap *rmap, struct page *page, unsigned state);
/* The same, but it leaves a mapping that is there as it is. */
EBB_CHECKED int ebb_mapping_add(struct rmap *rmap, struct page *page, unsigned state);

/*
 * The pmap's remove() and clear() for one region, or for all. They return the state that the
 * mappings had, and make the page dirty if one of them was.
 */
unsigned ebb_mapping_remove(struct rmap *rmap, struct page *page);
unsigned ebb_mapping_clear(struct rmap *rmap, struct page *page, unsigned bits);
unsigned ebb_mappings_remove(struct page *page);
unsigned ebb_mappings_clear(struct page *page, unsigned bits);

/* Only asks. */
unsigned ebb_mapping_state(const struct rmap *rmap, const struct page *page);

void ebb_mappings_flush(struct ebb_object *object);

/* Whether the page has been used since the last call. */
bool ebb_page_test_and_clear_referenced(struct page *page);

/* All of a locked anonymous file counts as such a region. */
bool ebb_page_in_locked_region(const struct page *page, const struct region *except);

#endif
