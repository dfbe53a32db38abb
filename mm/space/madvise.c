/* madvise() and msync(). */
#include "../object/address_space.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../reclaim/evict.h"
#include "drop.h"
#include "merge.h"
#include "populate.h"
#include "range.h"
#include "region_tree.h"

static bool is_private_anonymous(const struct region *region)
{
	return !region->shared && !region->layers[LAYER_FILE].view;
}

static void make_cold(struct walk *walk, struct span *span)
{
	struct page *page;

	(void)walk;
	for_each_page(page, index, span)
		if (page_in_service(page))
			ebb_page_deactivate(page);
}

/* A clean page without a slot stays until its frame is needed, and then comes back as zeros. */
static void free_lazily(struct page *page)
{
	ebb_mappings_clear(page, EBB_DIRTY);
	ebb_page_set_slot(page, NO_SLOT, 0);
	ebb_page_clean(page);
	ebb_page_deactivate(page);
}

static void make_free(struct walk *walk, struct span *span)
{
	struct ebb_object *object = span->view->object;
	const struct record *record;

	if (!is_private_anonymous(span->rmap->region))
		return;
	for (page_index_t index = span->first;
	     (record = ebb_record_next(&span->view->table, &index, span->end)); index++) {
		struct page *page = record_page(walk->mm, record);

		if (page && page_in_service(page) && !page_is(page, PAGE_IN_FLIGHT) &&
		    !page_is_shared(span->view, page)) {
			free_lazily(page);
			continue;
		}
		if (page) {
			ebb_mapping_remove(span->rmap, page);
			ebb_mappings_flush(object);
		}
		ebb_view_discard(span->view, index, index + 1);
	}
}

static void choose_file(struct walk *walk, struct span *span)
{
	struct ebb_object *object = span->view->object;

	if (!span->rmap->region->shared || !object->pager->sync)
		return;
	span->end = span->limit;
	ebb_file_hold(object);
	walk->paused = *span;
	walk->pause = true;
}

static int sync_file(struct walk *walk)
{
	struct ebb_object *file = walk->paused.view->object;
	int error = file->pager->sync(file, walk->paused.first, walk->paused.end);

	ebb_file_release(file);
	return error;
}

/* NULL unless the region has shared memory. */
static const struct pager *pager_to_punch(const struct region *region)
{
	const struct view *view =
		region->layers[LAYER_FILE].view ?: region->layers[LAYER_ANONYMOUS].view;

	return region->shared && view->object->pager->punch ? view->object->pager : NULL;
}

static void punch_hole(struct walk *walk, struct span *span)
{
	const struct pager *pager = pager_to_punch(span->rmap->region);

	span->end = span->limit;
	if (pager && !span->rmap->region->read_only)
		walk->error = pager->punch(span->view, span->first, span->end);
}

static const struct walker puncher = {.visit = punch_hole};
static const struct walker cooler = {.visit = make_cold};
static const struct walker freer = {.visit = make_free};
static const struct walker evicter = DROPPER(DROP_UNMAPPED | DROP_MAPPED | DROP_DIRTY);
static const struct walker collector = DROPPER(DROP_WAIT);
static const struct walker syncer = {.visit = choose_file, .after_pause = sync_file};

static void mark(struct region *region, enum ebb_advice advice)
{
	switch (advice) {
	case EBB_ADVISE_DONTFORK:
		region->traits |= TRAIT_DONT_FORK;
		break;
	case EBB_ADVISE_DOFORK:
		region->traits &= (uint8_t)~TRAIT_DONT_FORK;
		break;
	case EBB_ADVISE_WIPEONFORK:
		/* Another thread may have mapped something else here since check_regions(). */
		if (is_private_anonymous(region))
			region->traits |= TRAIT_WIPE_ON_FORK;
		break;
	case EBB_ADVISE_KEEPONFORK:
		region->traits &= (uint8_t)~TRAIT_WIPE_ON_FORK;
		break;
	default:
		region->advice = advice;
	}
}

/* For the advice that regions remember. */
static int mark_range(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                      enum ebb_advice advice)
{
	int error;

	ebb_write_lock(space->mm, &space->lock);
	error = ebb_range_isolate(space, start, end);
	if (!error) {
		for_each_region(region, space, start, end)
			mark(region, advice);
		ebb_regions_merge(space, start, end);
	}
	ebb_write_unlock(space->mm, &space->lock);
	return error;
}

static int discard(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	ebb_read_lock(space->mm, &space->lock);
	for_each_region(region, space, start, end)
		ebb_region_discard(region, start, end);
	ebb_read_unlock(space->mm, &space->lock);
	return 0;
}

/* Whatever would have raised SIGBUS is EFAULT. */
static int populate(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end, unsigned access)
{
	int error = ebb_range_fault_in(space, start, end, access);

	if (error == -EBB_EFAULT)
		return -EBB_ENOMEM;
	return !error || error == -EBB_EINTR || error == -EBB_ENOMEM ? error : -EBB_EFAULT;
}

static int apply(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end,
                 enum ebb_advice advice)
{
	int error;

	switch (advice) {
	case EBB_ADVISE_WILLNEED:
		return ebb_walk(space, start, end, &ebb_prefetcher);
	case EBB_ADVISE_DONTNEED:
	case EBB_ADVISE_DONTNEED_LOCKED:
		return discard(space, start, end);
	case EBB_ADVISE_FREE:
		return ebb_walk(space, start, end, &freer);
	case EBB_ADVISE_COLD:
		return ebb_walk(space, start, end, &cooler);
	case EBB_ADVISE_PAGEOUT:
		error = ebb_walk(space, start, end, &evicter);
		return error ? error : ebb_walk(space, start, end, &collector);
	case EBB_ADVISE_REMOVE:
		return ebb_walk(space, start, end, &puncher);
	case EBB_ADVISE_POPULATE_READ:
		return populate(space, start, end, EBB_READ);
	case EBB_ADVISE_POPULATE_WRITE:
		return populate(space, start, end, EBB_WRITE);
	case EBB_ADVISE_NOTHING:
		return 0;
	default:
		return mark_range(space, start, end, advice);
	}
}

static int objection_to_hole(const struct region *region)
{
	if (region->locking || is_private_anonymous(region))
		return -EBB_EINVAL;
	if (!region->shared || region->read_only)
		return -EBB_EACCES;
	return pager_to_punch(region) ? 0 : -EBB_EOPNOTSUPP;
}

/* Why a region cannot take the advice, or 0. */
static int objection(const struct region *region, enum ebb_advice advice)
{
	switch (advice) {
	case EBB_ADVISE_DONTNEED:
	case EBB_ADVISE_COLD:
	case EBB_ADVISE_PAGEOUT:
		return region->locking ? -EBB_EINVAL : 0;
	case EBB_ADVISE_FREE:
		return region->locking || !is_private_anonymous(region) ? -EBB_EINVAL : 0;
	case EBB_ADVISE_REMOVE:
		return objection_to_hole(region);
	case EBB_ADVISE_WIPEONFORK:
		return is_private_anonymous(region) ? 0 : -EBB_EINVAL;
	case EBB_ADVISE_POPULATE_READ:
		return region->access & EBB_READ ? 0 : -EBB_EINVAL;
	case EBB_ADVISE_POPULATE_WRITE:
		return region->access & EBB_WRITE ? 0 : -EBB_EINVAL;
	default:
		return 0;
	}
}

/*
 * Returns the first objection, and lowers `*end` to its region. Failing that, it returns
 * -EBB_ENOMEM if there is a hole.
 */
static int check_regions(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t *end,
                         enum ebb_advice advice)
{
	int error;

	ebb_read_lock(space->mm, &space->lock);
	error = ebb_range_is_mapped(space, start, *end) ? 0 : -EBB_ENOMEM;
	for_each_region(region, space, start, *end) {
		int refusal = objection(region, advice);

		if (refusal) {
			error = refusal;
			*end = region->start;
		}
	}
	ebb_read_unlock(space->mm, &space->lock);
	return error;
}

/* As on Linux, both calls act on what they can, and then report the rest. */
int ebb_advise(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length, enum ebb_advice advice)
{
	ebb_vaddr_t end;
	int finding, error;

	if (ebb_range_end(vaddr, length, &end) || (unsigned)advice > EBB_ADVISE_NOTHING)
		return -EBB_EINVAL;
	if (!length)
		return 0;
	finding = check_regions(space, vaddr, &end, advice);
	error = end > vaddr ? apply(space, vaddr, end, advice) : 0;
	return error ? error : finding;
}

int ebb_sync(struct ebb_space *space, ebb_vaddr_t vaddr, size_t length)
{
	ebb_vaddr_t end;
	int error;

	if (ebb_range_end(vaddr, length, &end))
		return vaddr % EBB_PAGE_SIZE ? -EBB_EINVAL : -EBB_ENOMEM;
	error = ebb_walk(space, vaddr, end, &syncer);
	return error ? error : check_regions(space, vaddr, &end, EBB_ADVISE_NOTHING);
}
