#include "region_tree.h"

#include "../object/address_space.h"

enum side {
	LOWER,
	HIGHER,
};

static uint32_t next_priority(struct ebb_space *space)
{
	uint32_t x = space->random ? space->random : 1; /* Marsaglia's xorshift */

	x ^= x << 13;
	x ^= x >> 17;
	x ^= x << 5;
	space->random = x;
	return x;
}

struct region *ebb_region_find(const struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct region *found = NULL;

	for (struct region *region = space->tree; region;) {
		if (region->end > vaddr)
			found = region;
		region = region->children[region->end > vaddr ? LOWER : HIGHER];
	}
	return found;
}

struct region *ebb_region_next(const struct region *region)
{
	if (region->link.next == &region->space->regions)
		return NULL;
	return container_of(region->link.next, struct region, link);
}

static struct region **towards(struct region *node, const struct region *region)
{
	return &node->children[region->start < node->start ? LOWER : HIGHER];
}

/* Makes `region` the root of `subtree`, by dealing its nodes to either side. */
static void split_under(struct region *region, struct region *subtree)
{
	struct region **ends[2] = {&region->children[LOWER], &region->children[HIGHER]};

	while (subtree) {
		enum side side = subtree->start < region->start ? LOWER : HIGHER;

		*ends[side] = subtree;
		ends[side] = &subtree->children[!side];
		subtree = *ends[side];
	}
	*ends[LOWER] = NULL;
	*ends[HIGHER] = NULL;
}

void ebb_region_insert(struct region *region)
{
	struct ebb_space *space = region->space;
	struct region *next = ebb_region_find(space, region->start);
	struct region **place = &space->tree;

	link_before(next ? &next->link : &space->regions, &region->link);
	region->priority = next_priority(space);
	while (*place && (*place)->priority > region->priority)
		place = towards(*place, region);
	split_under(region, *place);
	*place = region;
	relaxed_add(space->region_count, 1);
	relaxed_add(space->mapped, region_pages(region));
}

void ebb_region_remove(struct region *region)
{
	struct ebb_space *space = region->space;
	struct region *heirs[2] = {region->children[LOWER], region->children[HIGHER]};
	struct region **place = &space->tree;

	while (*place != region)
		place = towards(*place, region);
	while (heirs[LOWER] && heirs[HIGHER]) {
		enum side side = heirs[LOWER]->priority > heirs[HIGHER]->priority ? LOWER : HIGHER;

		*place = heirs[side];
		place = &heirs[side]->children[!side];
		heirs[side] = *place;
	}
	*place = heirs[LOWER] ? heirs[LOWER] : heirs[HIGHER];
	link_remove(&region->link);
	relaxed_sub(space->region_count, 1);
	relaxed_sub(space->mapped, region_pages(region));
}
