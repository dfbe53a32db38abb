/* Going through the pages of an address range in chunks, so that no lock is held for long. */
#ifndef MM_SPACE_WALK_H
#define MM_SPACE_WALK_H

#include "../file/pager.h"
#include "../object/region.h"

struct walk;

/* The part of a call's range that lies in one layer of one region. */
struct span {
	struct attachment *attachment;
	struct view *view;
	page_index_t first, end;
};

struct walker {
	/*
	 * Runs with the region's objects locked. It may lower `span->end` to what it has done, and
	 * set `walk->pause` to have after_pause() run, without locks, before the walk goes on.
	 */
	void (*visit)(struct walk *walk, struct span *span);
	int (*after_pause)(struct walk *walk);
	bool reads; /* it needs free frames, stops at a ceiling, and sees the absent pages of files
	               too */
};

struct walk {
	struct ebb_space *space;
	const struct walker *walker;
	ebb_vaddr_t at, end;
	uint32_t seen; /* of the progress in transit, before the visit */

	/* From visit() to after_pause(). */
	bool pause;
	struct file_transfer transfer;
	struct span paused;
};

/* Returns 0, or the first error of after_pause(). The caller holds no lock. */
EBB_CHECKED int ebb_walk(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                         const struct walker *walker);

/* Visits the resident pages of a span; declares the index `at`. */
#define for_each_page(each, at, span)                                                              \
	for (page_index_t(at) = (span)->first;                                                     \
	     ((each) = ebb_view_next_page((span)->view, &(at), (span)->end)); (at)++)

#endif
