/* Going through the pages of a range in chunks, so that no lock is held for long. */
#ifndef MM_SPACE_WALK_H
#define MM_SPACE_WALK_H

#include "../object/region.h"
#include "get_page.h"

struct walk;

/* The part of a chunk that lies in one view. */
struct span {
	struct rmap *rmap; /* NULL in a walk through a file */
	struct view *view;
	page_index_t first, end;
	page_index_t limit; /* where the walk leaves this region, or this file */
};

struct walker {
	/*
	 * Runs with the objects locked. It may move `span->end` to what it has done, and set
	 * `walk->pause` to have after_pause() run, without locks, before the walk goes on.
	 */
	void (*visit)(struct walk *walk, struct span *span);
	int (*after_pause)(struct walk *walk);
	/* It needs free frames, stops at a ceiling, and sees the absent pages of files too. */
	bool reads;
	unsigned flags; /* its own */
};

struct walk {
	struct ebb *mm;
	const struct walker *walker;
	uint32_t seen; /* of the progress of I/O, before the visit */
	bool stop;
	int error;

	/* From visit() to after_pause(). */
	bool pause;
	struct span paused;
	struct page_lookup lookup;
};

/* Both return 0, or the walker's first error. The caller holds no lock. */
EBB_CHECKED int ebb_walk(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                         const struct walker *walker);
/* Through a file that is held, on behalf of `space`, which may be NULL. */
int ebb_walk_file(struct ebb_space *space, struct ebb_object *file, page_index_t first,
                  page_index_t end, const struct walker *walker);

/* Visits the resident pages of a span; declares the index `at`. */
#define for_each_page(each, at, span)                                                              \
	for (page_index_t(at) = (span)->first;                                                     \
	     ((each) = ebb_view_next_page((span)->view, &(at), (span)->end)); (at)++)

#endif
