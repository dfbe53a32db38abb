/*
 * Getting a page of an object, for a fault, read(), write() or a prefetch.
 *
 * That takes a series of attempts. Each takes the locks, looks at the page as it is now, and either
 * has it or names what it must wait for. It waits with no lock held and then starts afresh, so
 *there is no state to revalidate:
 *
 *	error = ebb_lookup_begin();
 *	while (!error && (error = attempt()) > 0)     lock; ebb_page_get(); use the page; unlock
 *		error = ebb_lookup_wait(error);
 *	ebb_lookup_end();
 */
#ifndef MM_SPACE_GET_PAGE_H
#define MM_SPACE_GET_PAGE_H

#include "../object/object.h"

/* An attempt ends in 0, in an error, or in one of these. */
#define WAIT_FOR_FRAME 1
#define WAIT_FOR_PAGE  2
#define WAIT_FOR_TURN  3
#define TRY_AGAIN      4

/* Pages of files that are in flight: a run of consecutive ones, or a run from each of several. */
struct file_transfer {
	unsigned count;
	struct page *pages[EBB_MAX_CLUSTER];
};

/* It is too large to clear whole on so hot a path. */
struct page_lookup {
	struct ebb *mm;
	struct ebb_space *space; /* on whose behalf; or NULL */
	bool is_mapped;          /* it comes through a region, which may go while it waits */

	/* Set by the caller, in each attempt if they can change. */
	struct view *view;
	page_index_t index;      /* for a pager, MAX_INDEX stands for the plan's pages alone */
	page_index_t first, end; /* readahead stays within these */
	enum ebb_advice advice;
	bool will_write; /* to the page, or to a copy of it */
	bool will_dirty; /* the page itself */

	/* Kept from one attempt to the next. */
	bool is_for_pager;                /* it can neither wait for memory nor be cancelled */
	bool overwrites;                  /* a missing page is not to be read */
	uint32_t least_ahead, most_ahead; /* pages to read with it */
	const struct view *planned;       /* the view that `plan` is for; only compared */
	struct plan plan;
	unsigned failures;
	bool throttled;
	bool is_stalled; /* from unpacking its page, or a fault's first read, to its end */
	bool is_major;   /* a fault that has had to wait for a read */
	uint64_t major_since_ns;

	/* What an attempt has found. */
	struct page *page;
	struct ebb_object *object; /* to read from, or to be throttled by */
	struct file_transfer transfer;
};

/* Waits until the space may take another frame. The caller holds no lock. */
EBB_CHECKED int ebb_lookup_begin(struct page_lookup *lookup, struct ebb *mm,
                                 struct ebb_space *space, bool is_mapped);

/*
 * With the object locked, and `record` that of the lookup's page or NULL. After 0,
 * `lookup->page` has its content.
 */
EBB_CHECKED int ebb_page_get(struct page_lookup *lookup, const struct record *record);
/* For an attempt that cannot use that page while it is being written. Returns WAIT_FOR_PAGE. */
int ebb_lookup_await_page(struct page_lookup *lookup);

/* With no lock: waits for what an attempt has named. Returns 0 if there is to be another. */
EBB_CHECKED int ebb_lookup_wait(struct page_lookup *lookup, int reason);

void ebb_lookup_end(struct page_lookup *lookup);

/*
 * For a pager: the lookup's page is to be unpacked; or it depends on a read, where a driver may do
 * the work before anybody sleeps.
 */
void ebb_lookup_note_unpacking(struct page_lookup *lookup);
void ebb_lookup_note_read(struct page_lookup *lookup);

/* Reads the missing pages of a range, and stops rather than wait for frames: see walk.h. */
extern const struct walker ebb_prefetcher;

#endif
