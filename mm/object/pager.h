/*
 * Pagers: what each kind of object does with a page that is missing, or that has to leave RAM. The
 * idea, and the names, are those of Mach and the BSDs.
 *
 *   private and shared memory   space/anonymous.c   the pool, and then swap
 *   an anonymous file           file/anonymous.c    the same, within a quota
 *   a file                      file/pager.c        the host's read(), and a volume
 */
#ifndef MM_OBJECT_PAGER_H
#define MM_OBJECT_PAGER_H

#include "../frame/page.h"

struct page_lookup;
struct region;
struct view;

enum object_kind {
	OBJECT_PRIVATE,
	OBJECT_SHARED,
	OBJECT_ANONYMOUS_FILE, /* shared memory that is mapped, read and written as a file */
	OBJECT_FILE,           /* the only kind whose pages do not go to swap */
};

/* Callers hold the object's lock, unless a comment says otherwise. */
struct pager {
	enum object_kind kind;

	/*
	 * Starts to bring in those that are missing of the lookup's page and of its plan's, as far
	 * as there are free frames. They are then in the view, perhaps marked PAGE_READING. A want
	 * of frames is no error. See space/get_page.h.
	 */
	int (*get)(struct page_lookup *lookup);
	/* With no lock: reads what get() has left in the lookup. NULL if reads go on by
	 * themselves. */
	void (*read)(struct page_lookup *lookup);

	/* Whether a device takes its dirty pages at present. Needs no lock. */
	bool (*can_put)(const struct ebb_object *object);
	/* Has an evicted page that is not yet clean written to that device soon. */
	void (*put)(struct page *page);

	/* The rest may be NULL. */

	/* No record names this slot any more. */
	void (*free_slot)(struct ebb *mm, uint32_t slot);
	/* A page has become dirty (1) or clean (-1). */
	void (*count_dirty)(struct page *page, int change);
	/* The page at `index` has been reclaimed. */
	void (*reclaimed)(struct view *view, page_index_t index);

	/* Installs a page of zeros where there is no content. -EBB_EAGAIN if memory is short. */
	int (*fill_hole)(struct view *view, page_index_t index);
	/* Makes [first, end) a hole, for all who map it. */
	int (*punch)(struct view *view, page_index_t first, page_index_t end);
	/* With no lock: a shared region has been attached. It may be refused, or made read-only. */
	int (*map_shared)(struct region *region);

	/* Whether a writer must pause before it dirties a page; and, with no lock, the pause. */
	bool (*must_throttle)(const struct ebb_object *object);
	int (*throttle)(struct ebb_object *object);
	/* With no lock: writes the dirty pages in [first, end), and waits. */
	int (*sync)(struct ebb_object *object, page_index_t first, page_index_t end);
};

#endif
