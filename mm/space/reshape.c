#include "reshape.h"

#include "../object/reverse_map.h"
#include "region_tree.h"

/* Growing an object means looking at all its regions, so one with this many takes no more. */
#define MAX_REGIONS_TO_GROW 16

struct region *ebb_region_create(struct ebb_space *space, const struct region *model)
{
	struct region *region = ebb_alloc(space->mm, sizeof(*region), EBB_WAIT);

	if (region)
		*region = (struct region){
			.space = space,
			.start = model->start,
			.end = model->end,
			.access = model->access,
			.advice = model->advice,
			.shared = model->shared,
			.read_only = model->read_only,
		};
	return region;
}

/* The caller holds the object's lock. */
static void attach_locked(struct region *region, struct view *view, page_index_t first,
                          struct attachment *previous)
{
	struct ebb_object *object = view->object;
	struct attachment *attachment =
		&region->layers[object_is_file(object) ? LAYER_FILE : LAYER_ANONYMOUS];

	*attachment = (struct attachment){.region = region, .view = view, .first = first};
	ebb_attachment_link(attachment, previous);
	view->users++;
}

void ebb_region_attach(struct region *region, struct view *view, page_index_t first)
{
	ebb_file_hold(view->object);
	object_lock(view->object);
	attach_locked(region, view, first, NULL);
	object_unlock(view->object);
}

int ebb_region_attach_new(struct region *region)
{
	struct ebb_space *space = region->space;
	struct view *view = ebb_view_create(space->mm, region->shared ? NULL : space, NULL);

	if (!view)
		return -EBB_ENOMEM;
	ebb_region_attach(region, view, 0);
	ebb_view_release(view);
	return 0;
}

/* Frees a region whose attachments are off their objects' lists. */
static void region_free(struct region *region)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct view *view = region->layers[layer].view;
		struct ebb_object *file = view && layer == LAYER_FILE ? view->object : NULL;

		if (view)
			ebb_view_release(view);
		if (file)
			ebb_file_release(file);
	}
	ebb_free(region->space->mm, region);
}

static void unlink_layers(struct region *region)
{
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			ebb_attachment_unlink(&region->layers[layer]);
}

void ebb_region_destroy(struct region *region)
{
	ebb_region_set_locked(region, false);
	ebb_region_revoke(region, region->start, region->end, REVOKE_CONTENT);
	if (region->committed)
		ebb_uncommit(region->space->mm, region_pages(region));
	ebb_region_lock(region);
	unlink_layers(region);
	ebb_region_unlock(region);
	region_free(region);
}

void ebb_region_move(struct region *region, ebb_vaddr_t distance)
{
	ebb_region_revoke(region, region->start, region->end, REVOKE_MAPPINGS);
	ebb_region_remove(region);
	ebb_region_lock(region);
	unlink_layers(region);
	region->start += distance;
	region->end += distance;
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			ebb_attachment_link(&region->layers[layer], NULL);
	ebb_region_unlock(region);
	ebb_region_insert(region);
}

int ebb_region_split(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct region *lower = ebb_region_find(space, vaddr);
	struct region *upper;

	if (!lower || lower->start >= vaddr)
		return 0;
	upper = space_is_full(space) ? NULL : ebb_region_create(space, lower);
	if (!upper)
		return -EBB_ENOMEM;
	upper->start = vaddr;
	upper->locked = lower->locked;
	upper->committed = lower->committed;
	if (lower->layers[LAYER_FILE].view)
		ebb_file_hold(lower->layers[LAYER_FILE].view->object);

	/* In one step, so that reclaim finds each mapping through one region or the other. */
	ebb_region_remove(lower);
	ebb_region_lock(lower);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
		struct attachment *attachment = &lower->layers[layer];

		if (attachment->view)
			attach_locked(upper, attachment->view, attachment_index(attachment, vaddr),
			              attachment);
	}
	lower->end = vaddr;
	ebb_region_unlock(lower);
	ebb_region_insert(lower);
	ebb_region_insert(upper);
	return 0;
}

static bool alike(const struct region *lower, const struct region *upper)
{
	return lower->end == upper->start && lower->access == upper->access &&
	       lower->advice == upper->advice && lower->shared == upper->shared &&
	       lower->read_only == upper->read_only && lower->locked == upper->locked &&
	       lower->committed == upper->committed;
}

static bool continues(const struct attachment *lower, const struct attachment *upper)
{
	return lower->view == upper->view &&
	       (!lower->view || attachment_end(lower) == upper->first);
}

/* Whether `upper` is private memory that nobody has touched. Takes its lock. */
static bool is_blank(const struct attachment *upper)
{
	bool blank;

	if (!upper->view || !upper->view->space)
		return false;
	object_lock(upper->view->object);
	blank = !upper->view->table.root;
	object_unlock(upper->view->object);
	return blank;
}

/* Whether the `pages` indexes that follow a private attachment are free for it. Takes its lock. */
static bool can_grow(const struct attachment *lower, page_index_t pages)
{
	page_index_t end = attachment_end(lower);
	struct ebb_object *object = lower->view->object;
	unsigned regions = 0;
	bool vacant;

	/* Memory that is added after a fork() has no need to share a lock with the relatives. */
	object_lock(object);
	vacant = pages < MAX_INDEX - end && object_has_one_view(object);
	for_each_item(struct attachment, other, &object->attachments) {
		if (!vacant)
			break;
		vacant = ++regions < MAX_REGIONS_TO_GROW &&
		         (attachment_end(other) <= end || other->first >= end + pages);
	}
	object_unlock(object);
	return vacant;
}

/* Moves `upper`, which is blank, to the indexes that follow `lower`. */
static void graft(const struct attachment *lower, struct attachment *upper)
{
	struct view *old = upper->view;

	object_lock(old->object);
	ebb_attachment_unlink(upper);
	object_unlock(old->object);
	ebb_view_release(old);
	ebb_region_attach(upper->region, lower->view, attachment_end(lower));
}

static bool merge(struct region *lower, struct region *upper)
{
	struct attachment *below = &lower->layers[LAYER_ANONYMOUS];
	struct attachment *above = &upper->layers[LAYER_ANONYMOUS];

	if (!alike(lower, upper) ||
	    !continues(&lower->layers[LAYER_FILE], &upper->layers[LAYER_FILE]))
		return false;
	if (!continues(below, above)) {
		if (!below->view || !is_blank(above) || !can_grow(below, region_pages(upper)))
			return false;
		graft(below, above);
	}

	ebb_region_remove(upper);
	ebb_region_remove(lower);
	ebb_region_lock(lower);
	unlink_layers(upper);
	lower->end = upper->end;
	ebb_region_unlock(lower);
	ebb_region_insert(lower);
	region_free(upper);
	return true;
}

void ebb_regions_merge(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct region *region = ebb_region_find(space, start ? start - 1 : 0);

	while (region && region->end <= end) {
		struct region *next = ebb_region_next(region);

		if (!next || !merge(region, next))
			region = next;
	}
}
