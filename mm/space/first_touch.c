#include "first_touch.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../object/translation.h"
#include "../object/zero_page.h"
#include "../reclaim/direct.h"
#include "../reclaim/evict.h"
#include "../support/counters.h"

/* One page is made ahead for every four that lie behind, which bounds what a guess can waste. */
#define BEHIND_PER_AHEAD 4
#define LEAST_BEHIND     16
#define MOST_AHEAD       32

bool ebb_zeros_will_do(const struct region *region, unsigned access)
{
	return access == EBB_READ && !region->shared && !region->locked &&
	       !region->layers[LAYER_FILE].view;
}

int ebb_read_zeros(struct region *region, ebb_vaddr_t vaddr)
{
	ebb_vaddr_t limit = vaddr + EBB_PAGE_SIZE;

	if (region->advice != EBB_ADVISE_RANDOM)
		limit = ebb_rmap_next_record(&region->layers[LAYER_ANONYMOUS], limit,
		                             chunk_end(limit, region->end));
	return ebb_zeros_map(region, vaddr, limit);
}

static struct page *install_zeros(struct view *view, page_index_t index)
{
	struct ebb *mm = view->object->mm;
	struct page *page = ebb_page_alloc(mm, ALLOC_NORMAL);

	if (!page || !ebb_page_install(page, view, index))
		return NULL;
	ebb_page_zero(mm, page);
	page_set(page, PAGE_UNUSED);
	count(mm, zero_fills, 1);
	return page;
}

static void unmap_zero_page(struct rmap *rmap, page_index_t first, uint32_t pages)
{
	ebb_zeros_unmap(rmap->region, rmap_vaddr(rmap, first), rmap_vaddr(rmap, first + pages));
}

struct page *ebb_zero_fill(struct rmap *rmap, page_index_t index)
{
	unmap_zero_page(rmap, index, 1);
	return install_zeros(rmap->view, index);
}

bool ebb_page_is_untouched(const struct rmap *rmap, const struct page *page)
{
	return page_is(page, PAGE_UNUSED) && !object_is_file(page->object) &&
	       !page_is(page, PAGE_DIRTY | PAGE_HAS_SLOT | PAGE_IN_FLIGHT | PAGE_REFERENCED) &&
	       !(ebb_mapping_state(rmap, page) & EBB_ACCESSED);
}

/* How long a run of pages leads up to `index` in steps of `step`, judging by a few of them. */
static uint32_t run_behind(const struct rmap *rmap, page_index_t index, int32_t step)
{
	uint32_t length = 0;

	for (uint32_t distance = 1; distance <= MOST_AHEAD * BEHIND_PER_AHEAD; distance *= 2) {
		page_index_t at = index - distance * (uint32_t)step;
		const struct page *page = rmap_covers(rmap, at) ? view_page(rmap->view, at) : NULL;

		/* Pages that were only guesses prove nothing. */
		if (!page || (distance <= 2 && ebb_page_is_untouched(rmap, page)))
			break;
		length = distance;
	}
	return length;
}

/*
 * A run is likely to end with its region, or at a round address. The page there is left to fault,
 * which accounts for those before it.
 */
static bool may_be_last(const struct rmap *rmap, page_index_t index, int32_t step)
{
	ebb_vaddr_t edge = rmap_vaddr(rmap, index) + (step > 0 ? EBB_PAGE_SIZE : 0);

	return edge % (MOST_AHEAD * EBB_PAGE_SIZE) == 0 ||
	       !rmap_covers(rmap, index + (uint32_t)step);
}

/* The absent pages that follow `index`, if the program has come there in order. */
static struct stride guess_ahead(const struct rmap *rmap, page_index_t index, int32_t step)
{
	struct stride ahead = {index + (uint32_t)step, step, 0};
	uint32_t behind = run_behind(rmap, index, step);

	while (behind >= LEAST_BEHIND && ahead.count < behind / BEHIND_PER_AHEAD) {
		page_index_t next = stride_at(&ahead, ahead.count);

		if (!rmap_covers(rmap, next) || may_be_last(rmap, next, step) ||
		    next >= object_end(rmap->view->object) || view_record(rmap->view, next))
			break;
		ahead.count++;
	}
	return ahead;
}

static void fill_stride(struct rmap *rmap, const struct stride *ahead)
{
	unmap_zero_page(rmap, min32(ahead->first, stride_at(ahead, ahead->count - 1)),
	                ahead->count);
	for (uint32_t i = 0; i < ahead->count; i++) {
		struct page *page = install_zeros(rmap->view, stride_at(ahead, i));

		if (!page)
			return;

		/* The policy has to place it now, since its first use will not come by here. */
		ebb_page_touch(page);
		page_set(page, PAGE_UNUSED);
		if (ebb_mapping_enter(rmap, page, mapping_rights(rmap, page)))
			return;
	}
}

/* Counts as dirty the pages that were made ahead, and written on the way to `index`. */
static void account_behind(struct rmap *rmap, page_index_t index, int32_t step)
{
	for (uint32_t distance = 1; distance <= MOST_AHEAD; distance++) {
		page_index_t at = index - distance * (uint32_t)step;
		struct page *page = rmap_covers(rmap, at) ? view_page(rmap->view, at) : NULL;

		if (!page || !page_is(page, PAGE_UNUSED) ||
		    page_is(page, PAGE_DIRTY | PAGE_HAS_SLOT))
			return;
		ebb_mapping_clear(rmap, page, 0);
	}
}

void ebb_zero_fill_ahead(struct rmap *rmap, page_index_t index)
{
	const struct region *region = rmap->region;
	struct stride ahead;

	account_behind(rmap, index, 1);
	account_behind(rmap, index, -1);
	if (region->locked || region->advice == EBB_ADVISE_RANDOM ||
	    region->layers[LAYER_FILE].view || !ebb_frames_are_plentiful(rmap->view->object->mm))
		return;
	ahead = guess_ahead(rmap, index, 1);
	if (!ahead.count)
		ahead = guess_ahead(rmap, index, -1);
	if (ahead.count && ahead.count < ebb_ceiling_room(region->space))
		fill_stride(rmap, &ahead);
}
