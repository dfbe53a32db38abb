#include "region_tree.h"

#include "../object/address_space.h"
#include "../object/reverse_map.h"

static struct region *region_of(const struct tree_node *node)
{
	return node ? container_of(node, struct region, node) : NULL;
}

static struct region *region_at(const struct ebb_space *space, struct link *link)
{
	return link == &space->regions ? NULL : container_of(link, struct region, link);
}

struct region *ebb_region_find(const struct ebb_space *space, ebb_vaddr_t vaddr)
{
	return vaddr == UINTPTR_MAX ? NULL : region_of(ebb_tree_find(&space->tree, vaddr + 1));
}

struct region *ebb_region_next(const struct region *region)
{
	return region_at(region->space, region->link.next);
}

struct region *ebb_region_previous(const struct region *region)
{
	return region_at(region->space, region->link.prev);
}

static size_t gap_below(const struct region *region)
{
	const struct region *previous = ebb_region_previous(region);

	return region->start - (previous ? previous->end : 0);
}

/* Takes NULL too. */
static void measure_gap(struct region *region)
{
	if (region)
		ebb_tree_set_value(&region->node, gap_below(region));
}

void ebb_region_insert(struct region *region)
{
	struct ebb_space *space = region->space;
	struct region *next = ebb_region_find(space, region->start);

	link_before(next ? &next->link : &space->regions, &region->link);
	ebb_tree_insert(&space->tree, &region->node, region->end, gap_below(region));
	measure_gap(next);
	relaxed_add(space->region_count, 1);
	relaxed_add(space->mapped, region_pages(region));
}

void ebb_region_remove(struct region *region)
{
	struct ebb_space *space = region->space;
	struct region *next = ebb_region_next(region);

	ebb_tree_remove(&space->tree, &region->node);
	link_remove(&region->link);
	measure_gap(next);
	relaxed_sub(space->region_count, 1);
	relaxed_sub(space->mapped, region_pages(region));
}

void ebb_region_set_end(struct region *region, ebb_vaddr_t end)
{
	size_t old_pages = region_pages(region);

	region->end = end;
	region->node.key = end;
	measure_gap(ebb_region_next(region));
	relaxed_add(region->space->mapped, region_pages(region) - old_pages);
	for (unsigned layer = 0; layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			ebb_rmap_resize(&region->layers[layer]);
}

static bool fits_below(const struct region *region, ebb_vaddr_t start, size_t length)
{
	return region->start >= start && region->start - start >= length &&
	       (!(region->traits & TRAIT_GROWS_DOWN) ||
	        region->start - start - length >= STACK_GUARD_BYTES);
}

ebb_vaddr_t ebb_gap_find(const struct ebb_space *space, ebb_vaddr_t from, size_t length)
{
	const struct region *region = ebb_region_find(space, from);

	while (region && !fits_below(region, from, length)) {
		region = region_of(ebb_tree_next(&region->node, length));
		from = region ? region->start - region->node.value
		              : region_at(space, space->regions.prev)->end;
	}
	return from;
}
