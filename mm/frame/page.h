/* The frame descriptor. */
#ifndef MM_FRAME_PAGE_H
#define MM_FRAME_PAGE_H

#include "../support/base.h"

typedef uint32_t frame_number_t; /* a descriptor's place in the instance's array */
typedef uint32_t page_index_t;   /* a page's place in its object */

#define NO_FRAME  UINT32_MAX
#define MAX_INDEX UINT32_MAX /* indexes stay below it */

/* A policy has so many queues of each kind, to use as it likes. */
#define ACTIVE_QUEUES   3
#define INACTIVE_QUEUES 4

/*
 * Where a frame is. The six states that users see are sums of these:
 *
 *   active    ACTIVE and on       in use; ARRIVING too
 *   inactive  INACTIVE and on     candidates for eviction; still mapped
 *   laundry   LAUNDRY to WRITING  unmapped, and not yet safe on a device
 *   cache     CACHE               unmapped and clean, still in its object
 *   free      FREE, SPARE
 *   wired     NONE                the host's, locked, or being read
 */
enum queue_id {
	QUEUE_NONE,
	QUEUE_FREE,
	QUEUE_ACTIVE,
	QUEUE_INACTIVE = QUEUE_ACTIVE + ACTIVE_QUEUES,
	QUEUE_LAUNDRY = QUEUE_INACTIVE + INACTIVE_QUEUES,
	QUEUE_UNSWAPPABLE, /* pages that neither swap nor the pool had room for */
	QUEUE_WRITE_BACK,  /* for their volume's thread to write, or being written by it */
	QUEUE_WRITING,
	QUEUE_CACHE,
	QUEUE_COUNT,
	/* These two are batches that a core keeps, to take its domain's lock less often. */
	QUEUE_SPARE,
	QUEUE_ARRIVING,
};

enum page_flag {
	/*
	 * Differs from its slot or its file. Mappings may know of a write that this does not yet. A
	 * clean anonymous page without a slot may be dropped: it comes back as zeros.
	 */
	PAGE_DIRTY = 1 << 0,
	PAGE_HAS_SLOT = 1 << 1,   /* its records name a copy in swap */
	PAGE_MAPPED = 1 << 2,     /* may have mappings */
	PAGE_REFERENCED = 1 << 3, /* the accessed flag of uses that have no mapping */
	PAGE_READING = 1 << 4,    /* has no valid content yet */
	PAGE_WRITING = 1 << 5,    /* on its way out: see object_busy_flags() */
	PAGE_ORPHAN = 1 << 6,     /* left its object while busy; the last user frees it */
	PAGE_UNREADABLE = 1 << 7, /* an orphan whose read failed */
	PAGE_CORRUPT = 1 << 8,    /* if unreadable: it was the checksum that was wrong */
	PAGE_KNOWN_CODE = 1 << 8, /* otherwise: the instruction cache agrees with it */
	PAGE_LOCKED = 1 << 9,     /* wired for a locked region */
	PAGE_UNUSED = 1 << 10,    /* read in, and not seen in use since */
	PAGE_AHEAD = 1 << 11,     /* likewise, and nobody had asked for it */
	PAGE_STREAMED = 1 << 12,  /* the policy is to drop it as soon as it has been used */
	PAGE_POLICY = 1 << 13,    /* the policy's own */
	PAGE_REFAULTED = 1 << 14, /* came back from eviction, and seen in no further use */
	PAGE_TO_DEVICE = 1 << 15, /* is to bypass the compressed pool */
};

#define PAGE_IN_FLIGHT (PAGE_READING | PAGE_WRITING)

/*
 * The links and `queue` change under the locks that queue.h names; a page of an object changes
 * queues only under the object's lock too. The object's lock covers the rest. Frames of the heap
 * and of the pool have no object, and use the other names in the unions.
 */
struct page {
	struct ebb_object *object;
	frame_number_t next, prev;
	union {
		page_index_t index;
		uint32_t first_offset; /* of a slab's first free block, or the pool's first entry */
	};
	union {
		uint32_t stamp; /* when it was last seen in use, by its set's clock */
		uint32_t word;  /* ebb_frame_word() */
	};
	uint16_t flags;
	union {
		uint16_t pins; /* threads that use it without the lock */
		uint16_t live; /* blocks of a slab, or bytes of the pool, that are in use */
	};
	uint8_t queue;
	union {
		uint8_t use;        /* the policy's count of uses */
		uint8_t size_class; /* of a slab; or which of the pool's logs has the frame */
	};
	uint8_t holder; /* the tag of a view that has it: see object/sharing.h */
	uint8_t domain : 3;
	uint8_t range : 5;
};

_Static_assert(EBB_MAX_DOMAINS <= 1 << 3 && EBB_MAX_RANGES <= 1 << 5, "both fit in one byte");
_Static_assert(sizeof(struct page) <= 32, "descriptors take under 0.8% of RAM");

static inline bool page_is(const struct page *page, unsigned any_flag)
{
	return relaxed_load(page->flags) & any_flag;
}

static inline void page_set(struct page *page, unsigned flags)
{
	relaxed_store(page->flags, (uint16_t)(page->flags | flags));
}

static inline void page_unset(struct page *page, unsigned flags)
{
	relaxed_store(page->flags, (uint16_t)(page->flags & ~flags));
}

/* Notes a use that no mapping will tell of. One that nobody has seen yet is counted now. */
static inline void page_note_use(struct page *page)
{
	if (page_is(page, PAGE_REFERENCED) && page->use < EBB_MAX_USE)
		relaxed_store(page->use, page->use + 1);
	page_set(page, PAGE_REFERENCED);
}

static inline enum queue_id page_queue(const struct page *page)
{
	return (enum queue_id)relaxed_load(page->queue);
}

static inline bool queue_is_active(enum queue_id queue)
{
	return (queue >= QUEUE_ACTIVE && queue < QUEUE_INACTIVE) || queue == QUEUE_ARRIVING;
}

static inline bool queue_is_inactive(enum queue_id queue)
{
	return queue >= QUEUE_INACTIVE && queue < QUEUE_LAUNDRY;
}

/* Active or inactive: mappable as it is, and watched by the page daemon. */
static inline bool page_in_service(const struct page *page)
{
	enum queue_id queue = page_queue(page);

	return queue_is_active(queue) || queue_is_inactive(queue);
}

/* In the laundry or the cache. */
static inline bool page_evicted(const struct page *page)
{
	enum queue_id queue = page_queue(page);

	return queue >= QUEUE_LAUNDRY && queue <= QUEUE_CACHE;
}

#endif
