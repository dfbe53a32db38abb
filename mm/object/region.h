/*
 * Regions: the stretches of an address space that are mapped alike.
 *
 * Changing a region takes the space's write lock. What reclaim reads of it (its bounds, `locked`
 * and its rmaps) changes under the locks of its objects too.
 */
#ifndef MM_OBJECT_REGION_H
#define MM_OBJECT_REGION_H

#include "object.h"

/* Ties a region to a view: one interval of the reverse map, like Linux's anon_vma_chain. */
struct rmap {
	struct tree_node node; /* among the view's: from `first` to its end */
	struct region *region;
	struct view *view;  /* NULL if the region has no such layer */
	page_index_t first; /* the index of the region's first page */

	/* For reverse_map.c. */
	bool needs_flush;
	struct rmap *next_unflushed;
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

#define ALL_ACCESS (EBB_READ | EBB_WRITE | EBB_EXEC)

/* What mlock() and its kin have asked for. */
enum locking {
	LOCK_NONE,
	LOCK_NOW,      /* bring every page in, and keep it */
	LOCK_ON_FAULT, /* keep those that the program uses */
};

enum trait {
	TRAIT_GROWS_DOWN = 1,   /* it is a stack: see ebb_grow_down() */
	TRAIT_DONT_FORK = 2,    /* a child does not get it */
	TRAIT_WIPE_ON_FORK = 4, /* a child gets it as zeros */
};

/* Kept free beneath a stack, so that an overflow faults instead of reaching the next mapping. */
#define STACK_GUARD_BYTES (256 * EBB_PAGE_SIZE)

struct region {
	struct link link;      /* on the space's list, by address */
	struct tree_node node; /* in its tree: see space/region_tree.h */
	struct ebb_space *space;
	ebb_vaddr_t start, end;
	uint8_t access;
	uint8_t advice;  /* EBB_ADVISE_NORMAL, RANDOM or SEQUENTIAL */
	uint8_t traits;  /* of enum trait */
	uint8_t locking; /* enum locking */
	bool locked;     /* that lock is in force: see space/mlock.h */
	bool shared, read_only;
	bool committed; /* its pages count against vm.overcommit=0 */

	/* What may be in the page tables. These change under the locks of its objects. */
	bool maps_pages;
	bool maps_zeros; /* see zero_page.h */
	bool truncated;  /* private copies of pages that its file has just lost */

	struct rmap layers[LAYER_COUNT];
};

static inline page_index_t region_pages(const struct region *region)
{
	return (page_index_t)((region->end - region->start) >> EBB_PAGE_SHIFT);
}

static inline page_index_t rmap_end(const struct rmap *rmap)
{
	return rmap->first + region_pages(rmap->region);
}

static inline bool rmap_covers(const struct rmap *rmap, page_index_t index)
{
	return index - rmap->first < region_pages(rmap->region);
}

static inline ebb_vaddr_t rmap_vaddr(const struct rmap *rmap, page_index_t index)
{
	return rmap->region->start + (((ebb_vaddr_t)index - rmap->first) << EBB_PAGE_SHIFT);
}

/* The index of the page at `vaddr`, which is first clamped to the region. */
static inline page_index_t rmap_index(const struct rmap *rmap, ebb_vaddr_t vaddr)
{
	const struct region *region = rmap->region;
	uint64_t offset = min64(max64(vaddr, region->start), region->end) - region->start;

	return rmap->first + (page_index_t)(offset >> EBB_PAGE_SHIFT);
}

/* The region's view of its private pages, or NULL if it is shared. */
static inline struct view *region_private_view(const struct region *region)
{
	return region->shared ? NULL : region->layers[LAYER_ANONYMOUS].view;
}

/* Takes, and drops, the locks of a region's objects. */
void ebb_region_lock(struct region *region);
void ebb_region_unlock(struct region *region);

/* The address of the layer's first record in [start, end), or else `end`. It is locked. */
ebb_vaddr_t ebb_rmap_next_record(const struct rmap *rmap, ebb_vaddr_t start, ebb_vaddr_t end);

/* Unmaps the region's part of [start, end), and discards its private pages. A read lock will do. */
void ebb_region_discard(struct region *region, ebb_vaddr_t start, ebb_vaddr_t end);
/* Does so for whatever private regions have past the end of a file. The caller holds no lock. */
void ebb_file_discard_copies(struct ebb_object *file);

/* Changes `locked`, and unwires the pages that no longer need to be. It wires none. */
void ebb_region_set_locked(struct region *region, bool locked);

#endif
