/* The life of an address space: creation, fork() and destruction. */
#include "../object/account.h"
#include "../object/translation.h"
#include "../reclaim/direct.h"
#include "../reclaim/limit_hooks.h"
#include "../swap/commit.h"
#include "range.h"
#include "region_tree.h"
#include "reshape.h"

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
	space->most_locked = SIZE_MAX;
	space->watch_lock.rank = RANK_INSPECTION;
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
	while (space->spare_count)
		ebb_free(mm, space->spare_regions[--space->spare_count]);
	ebb_write_unlock(mm, &space->lock);

	ebb_mutex_lock(mm, &mm->spaces->lock);
	link_remove(&space->link);
	ebb_charges_leave(space);
	if (limit_hooks(mm))
		limit_hooks(mm)->leave(space);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
	ebb_free(mm, space);
}

/* Copies the records, a leaf for each hold of the lock. */
static int share_pages(const struct rmap *parent, struct view *child)
{
	struct ebb_object *object = child->object;
	page_index_t index = parent->first;
	int error = 0;

	while (!error && index < rmap_end(parent)) {
		bool shared;

		object_lock(object);
		shared = ebb_records_share(parent->view, child, &index, rmap_end(parent));
		object_unlock(object);
		if (!shared)
			error = ebb_frames_wait(object->mm, parent->region->space);
	}
	return error;
}

/* A child that has nothing to share need not share a lock either. */
static struct view *create_child(struct view *parent, struct ebb_space *space)
{
	bool is_empty;

	object_lock(parent->object);
	is_empty = !parent->table.root;
	object_unlock(parent->object);
	return is_empty ? ebb_view_create(space->mm, parent->object->pager, space)
	                : ebb_view_create_sibling(parent->object, space);
}

/* Regions that have one view in the parent get one in the child, so that they merge there too. */
static int attach_child(const struct rmap *parent, struct region *region)
{
	struct view *view = parent->view;

	if (!view->child)
		view->child = create_child(view, region->space);
	if (!view->child)
		return -EBB_ENOMEM;
	ebb_region_attach(region, view->child, parent->first);
	return 0;
}

/*
 * The parent's mappings lose their write permission, so that either side's next write copies. The
 * child has all its layers by now: a truncation finds it, or else has left a mark on the parent.
 */
static int inherit_pages(struct region *parent, struct region *region)
{
	const struct view *view = region_private_view(parent);

	if (!view || view->child->object != view->object)
		return 0;
	if (parent->layers[LAYER_FILE].view) {
		ebb_region_lock(parent);
		region->truncated = parent->truncated;
		ebb_region_unlock(parent);
	}
	ebb_region_write_protect(parent);
	return share_pages(&parent->layers[LAYER_ANONYMOUS], view->child);
}

static int inherit(struct region *parent, struct ebb_space *space)
{
	struct region *region = ebb_region_create(space, parent);
	int error;

	if (!region)
		return -EBB_ENOMEM;
	ebb_region_insert(region);
	error = parent->committed ? ebb_region_commit(region) : 0;
	if (!error && parent->traits & TRAIT_WIPE_ON_FORK)
		return ebb_region_attach_new(region);
	for (unsigned layer = 0; !error && layer < LAYER_COUNT; layer++) {
		struct rmap *rmap = &parent->layers[layer];

		if (rmap->view && rmap->view->space)
			error = attach_child(rmap, region);
		else if (rmap->view)
			ebb_region_attach(region, rmap->view, rmap->first);
	}
	return error ? error : inherit_pages(parent, region);
}

static void forget_children(struct ebb_space *parent)
{
	for_each_item(struct region, region, &parent->regions) {
		struct view *view = region_private_view(region);

		if (view && view->child) {
			ebb_view_release(view->child);
			view->child = NULL;
		}
	}
}

struct ebb_space *ebb_space_fork(struct ebb_space *parent, void *pmap, void *owner)
{
	struct ebb *mm = parent->mm;
	struct ebb_space *space = space_alloc(mm, &parent->layout, pmap, owner);
	int error = 0;

	if (!space)
		return NULL;
	space->oom_bias = relaxed_load(parent->oom_bias);
	space->trace = relaxed_load(parent->trace);
	if (limit_hooks(mm))
		limit_hooks(mm)->join(space,
		                      parent); /* or it would share the pages as an outsider */
	ebb_write_lock(mm, &parent->lock);
	for_each_item(struct region, region, &parent->regions) {
		error = region->traits & TRAIT_DONT_FORK ? 0 : inherit(region, space);
		if (error)
			break;
	}
	forget_children(parent);
	ebb_write_unlock(mm, &parent->lock);

	/* The OOM killer may have discarded a dead parent's pages: a child would see zeros. */
	if (error || space_is_dead(parent)) {
		ebb_space_destroy(space);
		return NULL;
	}
	enlist(space);
	ebb_space_settle(space);
	return space;
}
