/*
 * Objects, which own pages, and views, through which address spaces see them.
 *
 * A view is a table of page records. A file or a piece of shared memory has one view, for
 * everybody. Private memory has one for each space that has inherited it: fork() copies the
 * records, not the pages, into a new view of the same object. There are no reference counts to keep
 * and no chains of shadow objects to search or collapse. sharing.h finds the views that have a
 * page.
 */
#ifndef MM_OBJECT_OBJECT_H
#define MM_OBJECT_OBJECT_H

#include "../frame/domain.h"
#include "../support/list.h"
#include "../support/tree.h"
#include "pager.h"
#include "plan.h"
#include "record_table.h"

struct ebb_object {
	struct link link; /* on the instance's list */
	struct ebb *mm;
	const struct pager *pager;
	struct mutex lock;
	/* Views, batches and pages in flight. A hold keeps the structure, not the content. */
	uint32_t holds;
	struct link views;
	size_t locked_pages;    /* of the regions that map it; splitting and joining keep the sum */
	struct rmap *unflushed; /* for reverse_map.h */
	uint64_t size;          /* in bytes; a fault beyond it fails */
	size_t committed;       /* pages promised to shared memory or an anonymous file */
	/* A hint for the policy: where the latest large mapping joined memory that was in use. */
	page_index_t fresh_start;
	bool is_limited, is_sealed, is_locked; /* of an anonymous file: see <ebb/file.h> */

	const struct ebb_file_ops *file_ops; /* of a file of either kind; else NULL */
	void *file_context;
	uint32_t dirty, writing;  /* pages; only on a volume can one be both */
	uint32_t orphans_writing; /* of those being written, how many the file has dropped */
	page_index_t last_index;  /* of the latest ebb_file_read() or ebb_file_write() */

	/* For file/volume.h. */
	struct ebb_volume *volume; /* or NULL */
	struct link dirty_link;    /* on the volume's list, while it has dirty pages */
	page_index_t write_index;  /* where the volume's thread goes on */

	/* For account.h. The spaces are only compared. */
	const struct ebb_space *user_space, *grower; /* its latest user; who last added a page */
	uint8_t user, payer;                         /* the groups of those two */
	bool user_only_reads;                        /* that user cannot write to it */
	size_t charged_bytes;                        /* of its records */
	uint32_t blamed_in; /* for reclaim/oom_victim.h: the last search that has blamed its grower
	                     */

	/* For sharing.h. */
	struct tree views_by_tag;
	uint8_t next_tag;
	struct view *last_found; /* by a search for a slot; or NULL */
};

struct view {
	struct link link;
	struct ebb_object *object;
	struct ebb_space *space; /* NULL unless it is private */
	unsigned users;          /* rmaps, and a file's creator */
	struct record_table table;
	size_t resident, swapped;
	struct read_history history;
	struct tree_node tag; /* its key is the tag */

	/* The regions that map it, by index. Those of a private view never overlap. */
	struct tree rmaps;
	page_index_t lowest, highest; /* the bounds of all that they have ever covered */
	struct view *child;           /* during a fork(), the child's copy */
};

/* What all objects share. */
struct objects {
	struct spinlock lock;
	struct link all;
	size_t file_table_bytes, tmpfs_table_bytes; /* of files; of limited anonymous files */
	size_t tmpfs_pages;                         /* the room that limited anonymous files take */
	uint32_t tmpfs_dirty;                       /* their dirty pages */
};

void ebb_objects_init(struct ebb *mm);

static inline uint32_t eviction_clock(struct ebb *mm)
{
	return set_clock(machine_set(mm));
}

static inline void object_lock(struct ebb_object *object)
{
	ebb_mutex_lock(object->mm, &object->lock);
}

static inline void object_unlock(struct ebb_object *object)
{
	ebb_mutex_unlock(object->mm, &object->lock);
}

static inline void assert_locked(const struct ebb_object *object)
{
	if (DEBUGGING)
		ebb_mutex_assert(object->mm, &object->lock);
}

static inline void object_hold(struct ebb_object *object)
{
	relaxed_add(object->holds, 1);
}

/* Lets go of `holds` holds. Unless others surely remain, unlock the object first. */
void ebb_object_release(struct ebb_object *object, unsigned holds);

/* Steps through all objects, from NULL to NULL: holds the next, and releases `previous`. */
struct ebb_object *ebb_object_next(struct ebb *mm, struct ebb_object *previous);

/* Whether its pages are kept in a file, and not in swap. */
static inline bool object_is_file(const struct ebb_object *object)
{
	return object->pager->kind == OBJECT_FILE;
}

/* Whether it is a limited anonymous file, and those together would take too much of RAM. */
static inline bool object_relies_on_swap(const struct ebb_object *object)
{
	return object->is_limited &&
	       relaxed_load(object->mm->objects->tmpfs_pages) > object->mm->frames / 2;
}

static inline bool object_is_anonymous_file(const struct ebb_object *object)
{
	return object->pager->kind == OBJECT_ANONYMOUS_FILE;
}

/* Whether it is a file of either kind. Regions have those as their file layer. */
static inline bool object_maps_as_file(const struct ebb_object *object)
{
	return object->pager->kind >= OBJECT_ANONYMOUS_FILE;
}

static inline bool file_is_writable(const struct ebb_object *file)
{
	return file->volume || !object_is_file(file);
}

/*
 * The flags of a page that nobody may change. Swap sums and encrypts what it writes, but on a
 * volume a change may overtake write-back: the page becomes dirty, and is written again.
 */
static inline unsigned object_busy_flags(const struct ebb_object *object)
{
	return object->volume ? PAGE_READING : PAGE_IN_FLIGHT;
}

/* A file's hold() and release(). They do nothing for other objects. */
void ebb_file_hold(struct ebb_object *object);
void ebb_file_release(struct ebb_object *object);

static inline bool object_has_one_view(const struct ebb_object *object)
{
	return object->views.next == object->views.prev;
}

static inline struct view *object_first_view(const struct ebb_object *object)
{
	return container_of(object->views.next, struct view, link);
}

/* The first index past the object's end. */
static inline page_index_t object_end(const struct ebb_object *object)
{
	return (page_index_t)min64(pages_in(object->size), MAX_INDEX);
}

/*
 * A new object's first view, or a further, empty view of `object`. All have one user, and are NULL
 * if memory cannot be had. The caller holds no object's lock.
 */
struct view *ebb_view_create(struct ebb *mm, const struct pager *pager, struct ebb_space *space);
struct view *ebb_view_create_sibling(struct ebb_object *object, struct ebb_space *space);
/* Drops a user; with the last go the view's pages. The caller holds no object's lock. */
void ebb_view_release(struct view *view);

/* For the rest, the caller holds the object's lock. */

/* The page of a record, or NULL if `record` is NULL or not resident. */
static inline struct page *record_page(struct ebb *mm, const struct record *record)
{
	return record_resident(record) ? &mm->pages[record->where & RECORD_PAYLOAD] : NULL;
}

static inline struct record *view_record(const struct view *view, page_index_t index)
{
	assert_locked(view->object);
	return ebb_record_find(&view->table, index);
}

static inline struct page *view_page(const struct view *view, page_index_t index)
{
	return record_page(view->object->mm, view_record(view, index));
}

/* Like ebb_record_next(), for resident pages. */
struct page *ebb_view_next_page(const struct view *view, page_index_t *index, page_index_t end);

#endif
