/* The life of an address space: creation, fork() and destruction. */
#include "../object/reverse_map.h"
#include "../reclaim/shortage.h"
#include "../swap/commit.h"
#include "range.h"
#include "region_tree.h"
#include "reshape.h"

/* Records copied for one flush, and one hold of the lock. */
#define COPY_CHUNK 1024

static struct ebb_space *space_alloc(struct ebb *mm, const struct ebb_layout *layout, void *pmap,
                                     void *owner)
{
	struct ebb_space *space = ebb_alloc(mm, sizeof(*space), EBB_WAIT | EBB_ZERO);

	if (!space)
		return NULL;
	space->mm = mm;
	space->pmap = pmap;
	space->owner = owner;
	space->layout = *layout;
	space->first_gap = layout->search_start;
	link_init(&space->link);
	link_init(&space->regions);
	return space;
}

/* Shows a space to the OOM killer. */
static void enlist(struct ebb_space *space)
{
	ebb_mutex_lock(space->mm, &space->mm->spaces->lock);
	link_before(&space->mm->spaces->all, &space->link);
	ebb_mutex_unlock(space->mm, &space->mm->spaces->lock);
}

struct ebb_space *ebb_space_create(struct ebb *mm, const struct ebb_layout *layout, void *pmap,
                                   void *owner)
{
	struct ebb_space *space = space_alloc(mm, layout, pmap, owner);

	if (space)
		enlist(space);
	return space;
}

void ebb_space_destroy(struct ebb_space *space)
{
	struct ebb *mm = space->mm;

	/* It stays on the list meanwhile, which tells the OOM killer that memory is coming. */
	ebb_mutex_lock(mm, &mm->spaces->lock);
	relaxed_store(space->dead, true);
	space->died_ns = now_ns(mm);
	ebb_mutex_unlock(mm, &mm->spaces->lock);

	ebb_write_lock(mm, &space->lock);
	ebb_range_clear(space, space->layout.start, space->layout.end);
	ebb_write_unlock(mm, &space->lock);

	ebb_mutex_lock(mm, &mm->spaces->lock);
	link_remove(&space->link);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
	ebb_free(mm, space);
}

void ebb_space_protect(struct ebb_space *space, bool exempt)
{
	relaxed_store(space->exempt, exempt);
}

/*
 * Shares up to COPY_CHUNK pages from `*index` on, and moves it past them. The parent's mappings
 * lose their write permission, so that either side's next write faults and copies.
 */
static int share_chunk(struct attachment *parent, struct view *child, page_index_t *index)
{
	struct ebb *mm = child->object->mm;
	page_index_t end = attachment_end(parent);

	for (unsigned seen = 0; seen < COPY_CHUNK; seen++, ++*index) {
		struct record *record = ebb_record_next(&parent->view->table, index, end);
		struct record *copy;

		if (!record) {
			*index = end;
			break;
		}
		if (record_resident(record))
			ebb_mapping_clear(parent, record_page(mm, record), EBB_WRITE | EBB_DIRTY);
		copy = ebb_record_reserve(mm, &child->table, *index);
		if (!copy)
			return -EBB_ENOMEM;
		ebb_record_set(child, copy, *record);
	}
	return 0;
}

static int share_pages(struct attachment *parent, struct view *child)
{
	struct ebb_object *object = child->object;
	page_index_t index = parent->first;
	int error = 0;

	while (!error && index < attachment_end(parent)) {
		object_lock(object);
		error = share_chunk(parent, child, &index);
		ebb_mappings_flush(object);
		object_unlock(object);
		if (error)
			error = ebb_frames_wait(object->mm, parent->region->space);
	}
	return error;
}

static bool has_pages(const struct attachment *attachment)
{
	page_index_t index = attachment->first;
	bool found;

	object_lock(attachment->view->object);
	found = ebb_record_next(&attachment->view->table, &index, attachment_end(attachment));
	object_unlock(attachment->view->object);
	return found;
}

/* The last view that fork() copied, so that the pieces of a split region stay in one view. */
struct heritage {
	struct view *parent, *child;
};

static int inherit_private(struct attachment *parent, struct region *region, struct heritage *last)
{
	if (!has_pages(parent))
		return ebb_region_attach_new(region);
	if (last->parent == parent->view) {
		ebb_region_attach(region, last->child, parent->first);
	} else {
		last->child = ebb_view_create_sibling(parent->view->object, region->space);
		if (!last->child)
			return -EBB_ENOMEM;
		last->parent = parent->view;
		ebb_region_attach(region, last->child, parent->first);
		ebb_view_release(last->child);
	}
	return share_pages(parent, last->child);
}

static int inherit(struct region *parent, struct ebb_space *space, struct heritage *last)
{
	struct region *region = ebb_region_create(space, parent);
	int error;

	if (!region)
		return -EBB_ENOMEM;
	ebb_region_insert(region);
	error = parent->committed ? ebb_region_commit(region) : 0;
	for (unsigned layer = 0; !error && layer < LAYER_COUNT; layer++) {
		struct attachment *attachment = &parent->layers[layer];

		if (attachment->view && attachment->view->space)
			error = inherit_private(attachment, region, last);
		else if (attachment->view)
			ebb_region_attach(region, attachment->view, attachment->first);
	}
	return error;
}

struct ebb_space *ebb_space_fork(struct ebb_space *parent, void *pmap, void *owner)
{
	struct ebb *mm = parent->mm;
	struct ebb_space *space = space_alloc(mm, &parent->layout, pmap, owner);
	struct heritage last = {0};
	int error = 0;

	if (!space)
		return NULL;
	ebb_write_lock(mm, &parent->lock);
	for_each_item(struct region, region, &parent->regions) {
		error = inherit(region, space, &last);
		if (error)
			break;
	}
	ebb_write_unlock(mm, &parent->lock);

	/* The OOM killer may have discarded a dead parent's pages: a child would see zeros. */
	if (error || space_is_dead(parent)) {
		ebb_space_destroy(space);
		return NULL;
	}
	enlist(space);
	return space;
}
