/* mremap(). Pages belong to objects, not to addresses, so only their translations move. */
#include "../swap/commit.h"
#include "merge.h"
#include "mlock.h"
#include "populate.h"
#include "range.h"
#include "region_tree.h"
#include "reshape.h"

#define MUST_MOVE (EBB_MAP_FIXED | EBB_MAP_KEEP_OLD)

struct remap {
	ebb_vaddr_t start, kept_end, old_end; /* [kept_end, old_end) is cut off */
	ebb_vaddr_t to;
	size_t new_length;
	bool grew_locked;
};

/* Whether the range keeps its address and does not grow. */
static bool stays_in_place(const struct remap *remap, unsigned flags)
{
	return !(flags & MUST_MOVE) && remap->new_length <= remap->old_end - remap->start;
}

/* A new object lasts only until ebb_regions_merge(), if the indexes after `last` are free. */
static int give_private_layer(struct region *region, const struct rmap *last)
{
	page_index_t first;

	if (!ebb_view_find_gap(last, region_pages(region), &first))
		return ebb_region_attach_new(region);
	ebb_region_attach(region, last->view, first);
	return 0;
}

static int give_layers_after(struct region *region, const struct region *last, ebb_vaddr_t at)
{
	int error = last->committed ? ebb_region_commit(region) : 0;

	for (unsigned layer = 0; !error && layer < LAYER_COUNT; layer++) {
		const struct rmap *rmap = &last->layers[layer];

		if (!rmap->view)
			continue;
		if (rmap->view->space)
			error = give_private_layer(region, rmap);
		else if (region_pages(region) >= MAX_INDEX - rmap_index(rmap, at))
			error = -EBB_ENOMEM;
		else
			ebb_region_attach(region, rmap->view, rmap_index(rmap, at));
	}
	return error;
}

/* Builds a region for [start, end), in no tree yet, that maps what `model` would from `at` on. */
static int build_like(const struct region *model, ebb_vaddr_t at, ebb_vaddr_t start,
                      ebb_vaddr_t end, struct region **built)
{
	struct region *region =
		space_has_room(model->space, 1) ? ebb_region_create(model->space, model) : NULL;

	*built = region;
	if (!region)
		return -EBB_ENOMEM;
	region->start = start;
	region->end = end;
	return give_layers_after(region, model, at);
}

/* The region by which the range grows. If the range is empty, that is a second mapping. */
static int build_extension(struct ebb_space *space, struct remap *remap, struct region **extension)
{
	size_t old_length = remap->old_end - remap->start;
	const struct region *last =
		ebb_region_find(space, old_length ? remap->old_end - 1 : remap->start);
	int error = build_like(last, remap->old_end, remap->to + old_length,
	                       remap->to + remap->new_length, extension);

	if (!error && !ebb_region_set_locking(*extension, last->locking, last->access))
		return -EBB_EAGAIN;
	remap->grew_locked = last->locked;
	return error;
}

static void move_regions(struct ebb_space *space, const struct remap *remap)
{
	ebb_vaddr_t distance = remap->to - remap->start;
	struct region *region;

	while ((region = ebb_region_find(space, remap->start)) && region->start < remap->kept_end)
		ebb_region_move(region, distance);
	ebb_range_clear(space, remap->start, remap->kept_end);
}

static int choose_destination(struct ebb_space *space, struct remap *remap, unsigned flags)
{
	size_t kept = remap->kept_end - remap->start;

	if (flags & EBB_MAP_FIXED) {
		ebb_vaddr_t end;

		if (ebb_range_end(remap->to, remap->new_length, &end) ||
		    remap->to < space->layout.start || end > space->layout.end ||
		    (remap->to < remap->old_end && remap->start < end))
			return -EBB_EINVAL;
		return ebb_range_isolate(space, remap->to, end);
	}
	if (flags & EBB_MAP_KEEP_OLD)
		return ebb_range_find(space, remap->new_length, &remap->to);
	remap->to = remap->start;
	if (ebb_range_is_vacant(space, remap->old_end, remap->new_length - kept))
		return 0;
	remap->to = 0;
	return flags & EBB_MAP_MAY_MOVE ? ebb_range_find(space, remap->new_length, &remap->to)
	                                : -EBB_ENOMEM;
}

/* Whether what is to be kept is one mapping, of a kind that can be remapped so. */
static int check_source(const struct ebb_space *space, const struct remap *remap, unsigned flags)
{
	const struct region *region = ebb_region_find(space, remap->start), *next;

	if (!region || region->start > remap->start)
		return -EBB_EFAULT;
	if (remap->start == remap->old_end && !region->shared)
		return -EBB_EINVAL;
	if (stays_in_place(remap, flags))
		return 0;
	for (; region->end < remap->kept_end; region = next) {
		next = ebb_region_next(region);
		if (!next || !ebb_regions_are_one_mapping(region, next))
			return -EBB_EFAULT;
	}
	return 0;
}

/* Does all that can fail. `*added` may be set even then. */
static int prepare(struct ebb_space *space, struct remap *remap, unsigned flags,
                   struct region **added)
{
	int error = choose_destination(space, remap, flags);

	if (!error && pages_in(remap->new_length) >= MAX_INDEX)
		error = -EBB_ENOMEM;
	if (!error)
		error = ebb_range_isolate(space, remap->start, remap->old_end);
	if (!error)
		error = ebb_region_split(space, remap->kept_end);
	if (error)
		return error;
	if (flags & EBB_MAP_KEEP_OLD)
		return build_like(ebb_region_find(space, remap->start), remap->start, remap->start,
		                  remap->old_end, added);
	return remap->new_length > remap->old_end - remap->start
	               ? build_extension(space, remap, added)
	               : 0;
}

static int remap_range(struct ebb_space *space, struct remap *remap, unsigned flags)
{
	struct region *added = NULL;
	int error = check_source(space, remap, flags);

	if (error)
		return error;
	if (stays_in_place(remap, flags)) {
		remap->to = remap->start;
		return remap->kept_end < remap->old_end
		               ? ebb_range_unmap(space, remap->kept_end, remap->old_end)
		               : 0;
	}
	error = prepare(space, remap, flags, &added);
	if (error) {
		if (added)
			ebb_region_destroy(added);
		return error;
	}

	ebb_range_clear(space, remap->kept_end, remap->old_end);
	if (remap->to != remap->start || remap->start == remap->old_end) {
		ebb_range_clear(space, remap->to, remap->to + remap->new_length);
		move_regions(space, remap);
	}
	if (added)
		ebb_region_insert(added);
	ebb_regions_merge(space, remap->to, remap->to + remap->new_length);
	return 0;
}

int ebb_remap(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, size_t new_length,
              unsigned flags, ebb_vaddr_t *result)
{
	struct remap remap = {.start = vaddr, .to = flags & MUST_MOVE ? *result : 0};
	int error;

	if (ebb_range_end(vaddr, length, &remap.old_end) || !new_length ||
	    new_length > SIZE_MAX - EBB_PAGE_SIZE + 1 || remap.to % EBB_PAGE_SIZE ||
	    (flags & MUST_MOVE && !(flags & EBB_MAP_MAY_MOVE)) ||
	    (flags & EBB_MAP_KEEP_OLD && new_length != length))
		return -EBB_EINVAL;
	remap.new_length = (size_t)pages_in(new_length) << EBB_PAGE_SHIFT;
	remap.kept_end = vaddr + min64(remap.old_end - vaddr, remap.new_length);

	ebb_write_lock(space->mm, &space->lock);
	error = remap_range(space, &remap, flags);
	if (error || !length || flags & EBB_MAP_KEEP_OLD)
		ebb_regions_merge(space, remap.start, remap.old_end);
	ebb_write_unlock(space->mm, &space->lock);
	if (error)
		return error;

	*result = remap.to;
	if (remap.grew_locked)
		ebb_range_wire(space, remap.to + (remap.old_end - vaddr),
		               remap.to + remap.new_length);
	return 0;
}
