/*
 * The flags are kept in bitmaps, by address. Like a page table, a bitmap is made before any
 * translation that it covers, so that reclaim can note a flag without allocating.
 */
#include "watch.h"

#include "../object/inspect_hooks.h"
#include "../object/reverse_map.h"
#include "../space/region_tree.h"

#define BITMAP_PAGES 512
#define BITMAP_SPAN  (BITMAP_PAGES * EBB_PAGE_SIZE)

struct bitmap {
	struct tree_node node; /* in its space's `watch`; the key is its first address */
	uint8_t bytes[BITMAP_PAGES / 8];
};

static void lock_watch(struct ebb_space *space)
{
	ebb_mutex_lock(space->mm, &space->watch_lock);
}

static void unlock_watch(struct ebb_space *space)
{
	ebb_mutex_unlock(space->mm, &space->watch_lock);
}

/* The first bitmap that has any of [start, end), or NULL. */
static struct bitmap *find_bitmap(const struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct tree_node *node = ebb_tree_find(&space->watch, start - start % BITMAP_SPAN);

	return node && node->key < end ? container_of(node, struct bitmap, node) : NULL;
}

/* NULL without memory. */
static struct bitmap *make_bitmap(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	struct bitmap *bitmap = find_bitmap(space, vaddr, vaddr + 1);

	if (!bitmap && (bitmap = ebb_alloc(space->mm, sizeof(*bitmap), EBB_NOWAIT | EBB_ZERO)))
		ebb_tree_insert(&space->watch, &bitmap->node, vaddr - vaddr % BITMAP_SPAN, 0);
	return bitmap;
}

static bool get_bit(const struct bitmap *bitmap, ebb_vaddr_t vaddr)
{
	unsigned bit = vaddr % BITMAP_SPAN / EBB_PAGE_SIZE;

	return bitmap && bitmap->bytes[bit / 8] >> bit % 8 & 1;
}

static void put_bit(struct bitmap *bitmap, ebb_vaddr_t vaddr, bool value)
{
	unsigned bit = vaddr % BITMAP_SPAN / EBB_PAGE_SIZE;

	if (bitmap && get_bit(bitmap, vaddr) != value)
		bitmap->bytes[bit / 8] ^= (uint8_t)(1u << bit % 8);
}

static int prepare(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	bool is_made;

	lock_watch(space);
	is_made = make_bitmap(space, vaddr);
	unlock_watch(space);
	return is_made ? 0 : -EBB_ENOMEM;
}

static void note(struct ebb_space *space, ebb_vaddr_t vaddr, bool is_referenced)
{
	lock_watch(space);
	put_bit(find_bitmap(space, vaddr, vaddr + 1), vaddr, is_referenced);
	unlock_watch(space);
}

static void accessed(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	note(space, vaddr, true);
}

/* Clears the bits of [start, end), after copying them to `to` unless that is 0. */
static void take_bits(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end, ebb_vaddr_t to)
{
	struct bitmap *bitmap;

	lock_watch(space);
	for (ebb_vaddr_t at = start; at < end && (bitmap = find_bitmap(space, at, end));) {
		at = (ebb_vaddr_t)max64(at, bitmap->node.key);
		do {
			if (to)
				put_bit(make_bitmap(space, to + (at - start)), to + (at - start),
				        get_bit(bitmap, at));
			put_bit(bitmap, at, false);
			at += EBB_PAGE_SIZE;
		} while (at < end && at % BITMAP_SPAN);
	}
	unlock_watch(space);
}

/* A bitmap goes with the last region that it covers. */
static void vacated(struct ebb_space *space, ebb_vaddr_t start, ebb_vaddr_t end)
{
	struct bitmap *bitmap;

	take_bits(space, start, end, 0);
	lock_watch(space);
	while (start < end && (bitmap = find_bitmap(space, start, end))) {
		const struct region *region = ebb_region_find(space, bitmap->node.key);
		ebb_vaddr_t last = bitmap->node.key + (BITMAP_SPAN - 1);

		if (!region || region->start > last) {
			ebb_tree_remove(&space->watch, &bitmap->node);
			ebb_free(space->mm, bitmap);
		}
		start = last < end ? last + 1 : end;
	}
	unlock_watch(space);
}

/* The page takes over the flag, which is how the policy still sees the use. */
static void clear_page(struct rmap *rmap, struct page *page)
{
	if (ebb_mapping_clear(rmap, page, EBB_ACCESSED) & EBB_ACCESSED)
		page_set(page, PAGE_REFERENCED);
	note(rmap->region->space, rmap_vaddr(rmap, page->index), false);
}

/* Gives each page a bitmap, and perhaps clears it; a leaf for each hold of the locks. */
static int watch_layer(struct rmap *rmap, bool clears)
{
	page_index_t index = rmap->first, end = rmap_end(rmap);
	int error = 0;

	while (!error && index < end) {
		struct page *page;
		page_index_t stop;

		ebb_region_lock(rmap->region);
		stop = ebb_record_next(&rmap->view->table, &index, end) ? leaf_end(index, end)
		                                                        : end;
		for (; !error && (page = ebb_view_next_page(rmap->view, &index, stop)); index++) {
			error = prepare(rmap->region->space, rmap_vaddr(rmap, index));
			if (clears)
				clear_page(rmap, page);
		}
		ebb_mappings_flush(rmap->view->object);
		ebb_region_unlock(rmap->region);
		index = stop;
	}
	return error;
}

static int watch_region(struct region *region, enum ebb_region_kinds kinds)
{
	bool is_other = region->shared || region->layers[LAYER_FILE].view;
	bool clears = kinds & (is_other ? EBB_OTHER_REGIONS : EBB_ANONYMOUS_REGIONS);
	int error = 0;

	if (clears)
		take_bits(region->space, region->start, region->end, 0);
	for (unsigned layer = 0; !error && layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			error = watch_layer(&region->layers[layer], clears);
	return error;
}

int ebb_clear_referenced(struct ebb_space *space, enum ebb_region_kinds kinds)
{
	static const struct watch_hooks hooks = {
		.prepare = prepare, .accessed = accessed, .moved = take_bits, .vacated = vacated};
	int error = 0;

	if (!ebb_read_try(&space->lock))
		return -EBB_EAGAIN;
	part_plug_in(space->mm, PART_WATCH, &hooks.part);
	__atomic_store_n(&space->is_watched, true, __ATOMIC_RELEASE);
	for_each_item(struct region, region, &space->regions)
		error = error ?: watch_region(region, kinds);
	ebb_read_untry(space->mm, &space->lock);
	return error ? -EBB_EAGAIN : 0;
}

void ebb_reset_peak(struct ebb_space *space)
{
	relaxed_store(space->peak_resident, space_rss(space));
}

bool ebb_is_referenced(const struct rmap *rmap, page_index_t index, const struct page *page)
{
	struct ebb_space *space = rmap->region->space;
	ebb_vaddr_t vaddr = rmap_vaddr(rmap, index);
	bool is_noted;

	if (page && ebb_mapping_state(rmap, page) & EBB_ACCESSED)
		return true;
	if (!space_is_watched(space))
		return page && page_is(page, PAGE_REFERENCED);
	lock_watch(space);
	is_noted = get_bit(find_bitmap(space, vaddr, vaddr + 1), vaddr);
	unlock_watch(space);
	return is_noted;
}

ebb_vaddr_t ebb_watch_next(struct ebb_space *space, ebb_vaddr_t vaddr)
{
	const struct bitmap *bitmap;

	lock_watch(space);
	bitmap = find_bitmap(space, vaddr, UINTPTR_MAX);
	vaddr = bitmap ? (ebb_vaddr_t)max64(vaddr, bitmap->node.key) : UINTPTR_MAX;
	unlock_watch(space);
	return vaddr;
}
