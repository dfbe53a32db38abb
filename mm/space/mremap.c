/* mremap(). Pages belong to objects, not to addresses, so only their translations move. */
#include "../swap/commit.h"
#include "merge.h"
#include "mlock.h"
#include "range.h"
#include "region_tree.h"
#include "reshape.h"

struct remap {
	ebb_vaddr_t start, kept_end, old_end; /* [kept_end, old_end) is cut off */
	ebb_vaddr_t to;
	size_t new_length;
	bool grew_locked;
};

/* A new object lasts only until ebb_regions_merge(), if the indexes after `last` are free. */
static int give_private_layer(struct region *region, const struct attachment *last)
{
	page_index_t first;

	if (!ebb_view_find_annex(last, region_pages(region), &first))
		return ebb_region_attach_new(region);
	ebb_region_attach(region, last->view, first);
	return 0;
}

static int give_layers_after(struct region *region, const struct region *last, ebb_vaddr_t at)
{
	int error = last->committed ? ebb_region_commit(region) : 0;

	for (unsigned layer = 0; !error && layer < LAYER_COUNT; layer++) {
		const struct attachment *attachment = &last->layers[layer];

		if (!attachment->view)
			continue;
		if (attachment->view->space)
			error = give_private_layer(region, attachment);
		else if (region_pages(region) >= MAX_INDEX - attachment_index(attachment, at))
			error = -EBB_ENOMEM;
		else
			ebb_region_attach(region, attachment->view,
			                  attachment_index(attachment, at));
	}
	return error;
}

/* Builds the region by which the range grows, in no tree yet. */
static int build_extension(struct ebb_space *space, struct remap *remap, struct region **extension)
{
	const struct region *last = ebb_region_find(space, remap->old_end - 1);
	size_t old_length = remap->old_end - remap->start;
	struct region *region;
	int error;

	if (last->locked && !ebb_may_lock(space, pages_in(remap->new_length - old_length)))
		return -EBB_EAGAIN;
	region = space_has_room(space, 1) ? ebb_region_create(space, last) : NULL;
	if (!region)
		return -EBB_ENOMEM;
	region->start = remap->to + old_length;
	region->end = remap->to + remap->new_length;
	error = give_layers_after(region, last, remap->old_end);
	if (error) {
		ebb_region_destroy(region);
		return error;
	}
	ebb_region_set_locked(region, last->locked);
	remap->grew_locked = last->locked;
	*extension = region;
	return 0;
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
	remap->to = remap->start;
	if (kept == remap->new_length ||
	    ebb_range_is_vacant(space, remap->old_end, remap->new_length - kept))
		return 0;
	remap->to = 0;
	return flags & EBB_MAP_MAY_MOVE ? ebb_range_find(space, remap->new_length, &remap->to)
	                                : -EBB_ENOMEM;
}

/* Does all that can fail before it moves or removes anything. */
static int remap_range(struct ebb_space *space, struct remap *remap, unsigned flags)
{
	struct region *extension = NULL;
	int error;

	if (!ebb_range_is_mapped(space, remap->start, remap->kept_end))
		return -EBB_EFAULT;
	if (!(flags & EBB_MAP_FIXED) && remap->kept_end < remap->old_end) {
		remap->to = remap->start;
		return ebb_range_unmap(space, remap->kept_end, remap->old_end);
	}
	error = choose_destination(space, remap, flags);
	if (!error)
		error = ebb_range_isolate(space, remap->start, remap->old_end);
	if (!error)
		error = ebb_region_split(space, remap->kept_end);
	if (!error && remap->new_length > remap->old_end - remap->start)
		error = build_extension(space, remap, &extension);
	if (error)
		return error;

	ebb_range_clear(space, remap->kept_end, remap->old_end);
	if (remap->to != remap->start) {
		ebb_range_clear(space, remap->to, remap->to + remap->new_length);
		move_regions(space, remap);
	}
	if (extension)
		ebb_region_insert(extension);
	ebb_regions_merge(space, remap->to, remap->to + remap->new_length);
	return 0;
}

int ebb_remap(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, size_t new_length,
              unsigned flags, ebb_vaddr_t *result)
{
	struct remap remap = {.start = vaddr, .to = flags & EBB_MAP_FIXED ? *result : 0};
	int error;

	if (!length || !new_length || ebb_range_end(vaddr, length, &remap.old_end) ||
	    (flags & EBB_MAP_FIXED && !(flags & EBB_MAP_MAY_MOVE)))
		return -EBB_EINVAL;
	if (new_length > SIZE_MAX - EBB_PAGE_SIZE || pages_in(new_length) >= MAX_INDEX)
		return -EBB_ENOMEM;
	remap.new_length = (size_t)pages_in(new_length) << EBB_PAGE_SHIFT;
	remap.kept_end = vaddr + min64(remap.old_end - vaddr, remap.new_length);

	ebb_write_lock(space->mm, &space->lock);
	error = remap_range(space, &remap, flags);
	if (error)
		ebb_regions_merge(space, remap.start, remap.old_end);
	ebb_write_unlock(space->mm, &space->lock);
	if (error)
		return error;

	*result = remap.to;
	if (remap.grew_locked) {
		/* The range has moved for good. A page that fails now is wired at its first use. */
		int ignored = ebb_range_populate(space, remap.to, remap.to + remap.new_length);

		(void)ignored;
	}
	return 0;
}
