/* mmap() and munmap(), and the growth of stacks. */
#include "../swap/commit.h"
#include "merge.h"
#include "mlock.h"
#include "populate.h"
#include "range.h"
#include "region_tree.h"
#include "reshape.h"

static int choose_address(struct ebb_space *space, unsigned flags, size_t length,
                          ebb_vaddr_t *vaddr)
{
	if (!(flags & (EBB_MAP_FIXED | EBB_MAP_EXCLUSIVE)))
		return flags & EBB_MAP_GROWS_DOWN ? ebb_range_find_for_stack(space, length, vaddr)
		                                  : ebb_range_find(space, length, vaddr);
	if (!ebb_range_in_layout(space, *vaddr, length))
		return -EBB_ENOMEM;
	if (*vaddr % EBB_PAGE_SIZE)
		return -EBB_EINVAL;
	if (flags & EBB_MAP_EXCLUSIVE && !ebb_range_is_vacant(space, *vaddr, length))
		return -EBB_EEXIST;
	return 0;
}

/* Shared memory has a fixed size, and is promised for as long as anybody maps any of it. */
static int size_shared_memory(struct region *region)
{
	struct ebb_object *object = region->layers[LAYER_ANONYMOUS].view->object;
	int error = ebb_commit(object->mm, region_pages(region));

	object_lock(object);
	object->size = region->end - region->start;
	object->committed = error ? 0 : region_pages(region);
	object_unlock(object);
	return error;
}

static int give_layers(struct region *region, const struct ebb_mapping *mapping)
{
	int error = region->access & EBB_WRITE ? ebb_region_commit(region) : 0;

	if (!error && mapping->file)
		ebb_region_attach(region, object_first_view(mapping->file),
		                  (page_index_t)(mapping->offset >> EBB_PAGE_SHIFT));
	if (error)
		return error;
	if (mapping->file && region->shared)
		return mapping->file->pager->map_shared ? mapping->file->pager->map_shared(region)
		                                        : 0;
	error = ebb_region_attach_new(region);
	return !error && region->shared ? size_shared_memory(region) : error;
}

/* Does all that can fail before it removes anything, so that a failure loses nothing. */
static int map_at(struct ebb_space *space, struct region *model, const struct ebb_mapping *mapping)
{
	struct region *region = space_has_room(space, 1) ? ebb_region_create(space, model) : NULL;
	int error;

	if (!region)
		return -EBB_ENOMEM;
	error = give_layers(region, mapping);
	if (!error && model->locking &&
	    !ebb_region_set_locking(region, model->locking, model->access))
		error = -EBB_EAGAIN;
	if (!error)
		error = ebb_range_split(space, model->start, model->end);
	if (error) {
		ebb_region_destroy(region);
		return error;
	}
	ebb_range_clear(space, model->start, model->end);
	ebb_region_insert(region);
	ebb_region_fill_hole(region);
	ebb_regions_merge(space, model->start, model->end);
	return 0;
}

static int check_mapping(const struct ebb_mapping *mapping, bool read_only)
{
	uint64_t first = mapping->file ? mapping->offset >> EBB_PAGE_SHIFT : 0;

	if (!mapping->length || mapping->access & ~ALL_ACCESS ||
	    (mapping->file && mapping->offset % EBB_PAGE_SIZE))
		return -EBB_EINVAL;
	if (mapping->flags & EBB_MAP_GROWS_DOWN &&
	    (mapping->file || mapping->flags & EBB_MAP_SHARED))
		return -EBB_EINVAL;
	if (mapping->length > SIZE_MAX - EBB_PAGE_SIZE ||
	    first + pages_in(mapping->length) >= MAX_INDEX)
		return -EBB_ENOMEM;
	return read_only && mapping->access & EBB_WRITE ? -EBB_EACCES : 0;
}

int ebb_map(struct ebb_space *space, ebb_vaddr_t *vaddr, const struct ebb_mapping *mapping)
{
	size_t length = (size_t)pages_in(mapping->length) << EBB_PAGE_SHIFT;
	struct region model = {
		.start = *vaddr,
		.access = (uint8_t)mapping->access,
		.traits = mapping->flags & EBB_MAP_GROWS_DOWN ? TRAIT_GROWS_DOWN : 0,
		.shared = mapping->flags & EBB_MAP_SHARED,
		.read_only = mapping->flags & EBB_MAP_READ_ONLY,
	};
	int error;

	if (model.shared && mapping->file && !file_is_writable(mapping->file))
		model.read_only = true;
	error = check_mapping(mapping, model.read_only);
	if (error)
		return error;

	ebb_write_lock(space->mm, &space->lock);
	model.locking = mapping->flags & EBB_MAP_LOCKED ? LOCK_NOW : space->future_locking;
	error = choose_address(space, mapping->flags, length, &model.start);
	model.end = model.start + length;
	if (!error)
		error = map_at(space, &model, mapping);
	ebb_write_unlock(space->mm, &space->lock);
	if (error)
		return error;
	if (model.locking)
		ebb_range_wire(space, model.start, model.end);
	*vaddr = model.start;
	return 0;
}

/* The end of a stack, which may consist of several regions. */
static ebb_vaddr_t stack_top(const struct region *region)
{
	const struct region *next;

	while ((next = ebb_region_next(region)) && next->start == region->end &&
	       next->traits & TRAIT_GROWS_DOWN)
		region = next;
	return region->end;
}

/* No guard is needed above another stack, or above a region that is a guard itself. */
static bool may_grow_to(const struct region *stack, ebb_vaddr_t start, size_t limit)
{
	const struct region *below = ebb_region_previous(stack);

	if (!(stack->traits & TRAIT_GROWS_DOWN) || start < stack->space->layout.start ||
	    stack_top(stack) - start > limit || pages_in(stack->start - start) >= MAX_INDEX)
		return false;
	return !below || !below->access || below->traits & TRAIT_GROWS_DOWN ||
	       start - below->end >= STACK_GUARD_BYTES;
}

int ebb_grow_down(struct ebb_space *space, ebb_vaddr_t vaddr, size_t limit)
{
	struct region model = {.start = vaddr - vaddr % EBB_PAGE_SIZE};
	const struct region *stack;
	int error = -EBB_EFAULT;

	ebb_write_lock(space->mm, &space->lock);
	stack = ebb_region_find(space, vaddr);
	if (stack && stack->start <= vaddr) {
		error = 0; /* another thread was first */
	} else if (stack && may_grow_to(stack, model.start, limit)) {
		model.end = stack->start;
		model.access = stack->access;
		model.advice = stack->advice;
		model.traits = stack->traits;
		model.locking = stack->locking;
		error = map_at(space, &model, &(struct ebb_mapping){0});
	}
	ebb_write_unlock(space->mm, &space->lock);
	if (!error && model.locking)
		ebb_range_wire(space, model.start, model.end);
	return error;
}

int ebb_unmap(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	ebb_vaddr_t end;
	int error;

	if (!length || ebb_range_end(vaddr, length, &end) || end > space->layout.end)
		return -EBB_EINVAL;
	ebb_write_lock(space->mm, &space->lock);
	error = ebb_range_unmap(space, vaddr, end);
	ebb_write_unlock(space->mm, &space->lock);
	return error;
}
