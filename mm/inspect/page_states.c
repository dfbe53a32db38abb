/* ebb_page_states(). Asking changes nothing. */
#include "../object/reverse_map.h"
#include "../object/zero_page.h"
#include "../space/first_touch.h"
#include "../space/region_tree.h"
#include "watch.h"

/* The layer that the page at `vaddr` comes from. */
static const struct rmap *layer_at(const struct region *region, ebb_vaddr_t vaddr)
{
	const struct rmap *own = &region->layers[LAYER_ANONYMOUS],
			  *file = &region->layers[LAYER_FILE];

	return !file->view || (own->view && view_record(own->view, rmap_index(own, vaddr))) ? own
	                                                                                    : file;
}

static bool is_exclusive(const struct rmap *rmap, const struct page *page)
{
	if (rmap->view->space)
		return !page_is_shared(rmap->view, page);
	for_each_rmap(other, rmap->view, page->index, page->index + 1)
		if (other != rmap && ebb_mapping_state(other, page))
			return false;
	return true;
}

static struct ebb_page_state describe(const struct region *region, ebb_vaddr_t vaddr)
{
	struct ebb *mm = region->space->mm;
	const struct rmap *rmap = layer_at(region, vaddr);
	page_index_t index = rmap_index(rmap, vaddr);
	const struct record *record = view_record(rmap->view, index);
	const struct page *page = record_page(mm, record);
	struct ebb_page_state state = {.referenced = ebb_is_referenced(rmap, index, page),
	                               .is_private = rmap->view->space};

	if (page && !ebb_page_is_untouched(rmap, page) &&
	    (state.is_private || ebb_mapping_state(rmap, page))) {
		state.place = EBB_PAGE_RESIDENT;
		state.is_exclusive = is_exclusive(rmap, page);
		state.number = page_paddr(mm, page) >> EBB_PAGE_SHIFT;
	} else if (record_swapped(record) && slot_on_device(record->slot)) {
		state.place = EBB_PAGE_SWAPPED;
		state.area = (uint8_t)slot_area(record->slot);
		state.number = slot_page(record->slot);
	} else if (record_swapped(record)) {
		state.place = EBB_PAGE_PACKED;
		state.number = record->slot & ~SLOT_IN_POOL;
	} else if (!page && ebb_zeros_are_in_use(region, vaddr)) {
		state.place = EBB_PAGE_ZEROS;
		state.number = mm->zeros->frame >> EBB_PAGE_SHIFT;
	}
	return state;
}

static unsigned describe_next(struct region *region, ebb_vaddr_t *vaddr, ebb_vaddr_t end,
                              struct ebb_page_state *states, unsigned capacity)
{
	ebb_vaddr_t start = (ebb_vaddr_t)max64(*vaddr, region->start), first;
	unsigned count;

	end = (ebb_vaddr_t)min64(end, region->end);
	ebb_region_lock(region);
	first = (ebb_vaddr_t)min64(end, ebb_watch_next(region->space, start));
	if (relaxed_load(region->maps_zeros))
		first = (ebb_vaddr_t)min64(first, ebb_zeros_next(region->space, start));
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		first = ebb_rmap_next_record(&region->layers[layer], start, first);
	count = (unsigned)min64(capacity, (end - first) / EBB_PAGE_SIZE);
	for (unsigned i = 0; i < count; i++)
		states[i] = describe(region, first + i * EBB_PAGE_SIZE);
	ebb_region_unlock(region);
	*vaddr = first;
	return count;
}

int ebb_page_states(struct ebb_space *space, ebb_vaddr_t *vaddr, ebb_vaddr_t end,
                    struct ebb_page_state *states, unsigned capacity)
{
	unsigned count = 0;

	if (!ebb_read_try(&space->lock))
		return -EBB_EAGAIN;
	for (struct region *region = ebb_region_find(space, *vaddr);
	     !count && *vaddr < end && region && region->start < end;
	     region = ebb_region_next(region))
		count = describe_next(region, vaddr, end, states, capacity);
	ebb_read_untry(space->mm, &space->lock);
	return (int)count;
}
