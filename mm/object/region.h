/*
 * Regions: the stretches of an address space that are mapped alike.
 *
 * Changing a region takes the space's write lock. What reclaim reads of it (its bounds, `locked`
 * and its attachments) changes under the locks of its objects too.
 */
#ifndef MM_OBJECT_REGION_H
#define MM_OBJECT_REGION_H

#include "object.h"

/* Ties a region to a view. */
struct attachment {
	struct link link; /* on the object's list */
	struct region *region;
	struct view *view;  /* NULL if the region has no such layer */
	page_index_t first; /* the index of the region's first page */

	/* For reverse_map.c. */
	bool needs_flush;
	struct attachment *next_unflushed;
	struct link pieces; /* a ring of those that put each index at the same address */
	struct link window; /* on the object's list, for one of each ring; else alone */
};

/*
 * A private mapping of a file has both layers: a page comes from the anonymous one if it has a
 * record there, and otherwise, read-only, from the file.
 */
enum layer {
	LAYER_ANONYMOUS,
	LAYER_FILE,
	LAYER_COUNT,
};

struct region {
	struct link link;           /* on the space's list, by address */
	struct region *children[2]; /* in the space's search tree */
	uint32_t priority;
	struct ebb_space *space;
	ebb_vaddr_t start, end;
	uint8_t access;
	uint8_t advice; /* EBB_ADVISE_NORMAL, RANDOM or SEQUENTIAL */
	bool shared, read_only, locked;
	bool committed; /* its pages count against vm.overcommit=0 */
	struct attachment layers[LAYER_COUNT];
};

static inline page_index_t region_pages(const struct region *region)
{
	return (page_index_t)((region->end - region->start) >> EBB_PAGE_SHIFT);
}

static inline page_index_t attachment_end(const struct attachment *attachment)
{
	return attachment->first + region_pages(attachment->region);
}

static inline bool attachment_covers(const struct attachment *attachment, page_index_t index)
{
	return index - attachment->first < region_pages(attachment->region);
}

static inline ebb_vaddr_t attachment_vaddr(const struct attachment *attachment, page_index_t index)
{
	return attachment->region->start +
	       (((ebb_vaddr_t)index - attachment->first) << EBB_PAGE_SHIFT);
}

/* The index of the page at `vaddr`, which is first clamped to the region. */
static inline page_index_t attachment_index(const struct attachment *attachment, ebb_vaddr_t vaddr)
{
	const struct region *region = attachment->region;
	uint64_t offset = min64(max64(vaddr, region->start), region->end) - region->start;

	return attachment->first + (page_index_t)(offset >> EBB_PAGE_SHIFT);
}

/* Takes, and drops, the locks of a region's objects. */
void ebb_region_lock(struct region *region);
void ebb_region_unlock(struct region *region);

enum revocation {
	REVOKE_WRITE,    /* write-protect */
	REVOKE_MAPPINGS, /* unmap */
	REVOKE_CONTENT,  /* unmap, and discard private pages */
};

/* Applies to the region's part of [start, end). The space's read lock is enough. */
void ebb_region_revoke(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end,
                       enum revocation revocation);

/* Changes `locked`, and unwires the pages that no longer need to be. It wires none. */
void ebb_region_set_locked(struct region *region, bool locked);

#endif
