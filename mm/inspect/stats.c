/* The figures of <ebb/inspect.h>. They change nothing, not even an accessed flag. */
#include <ebb/inspect.h>

#include "../file/volume.h"
#include "../object/reverse_map.h"
#include "../space/first_touch.h"
#include "../space/merge.h"
#include "../space/region_tree.h"
#include "../swap/commit.h"
#include "watch.h"

/* Those who have a page: how many, and whether any has written to it. */
struct users {
	unsigned count;
	bool dirty;
};

static uint64_t share_among(struct users users)
{
	return EBB_WHOLE_SHARE / max32(users.count, 1);
}

static struct users views_that_have(struct record *record, page_index_t index)
{
	struct leaf *first = record_leaf(record, index);
	struct users users = {0};

	for_each_sharer(leaf, first, index, *record)
		users.count++;
	return users;
}

static struct users regions_that_map(const struct view *view, const struct page *page)
{
	struct users users = {0};

	for_each_rmap(rmap, view, page->index, page->index + 1) {
		unsigned state = ebb_mapping_state(rmap, page);

		users.count += state != 0;
		users.dirty |= state & EBB_DIRTY;
	}
	return users;
}

/* How a tally treats each record of a layer. The region is locked. */
typedef void tally_fn(const struct rmap *rmap, struct record *record, page_index_t index,
                      struct ebb_page_tally *tally);

static void tally_if_mapped(const struct rmap *rmap, struct record *record, page_index_t index,
                            struct ebb_page_tally *tally)
{
	const struct ebb_object *object = rmap->view->object;
	const struct page *page = record_page(object->mm, record);

	if (page && ebb_mapping_state(rmap, page)) {
		tally->resident++;
		tally->shared_memory += !object_is_file(object);
	}
}

static void tally_in_full(const struct rmap *rmap, struct record *record, page_index_t index,
                          struct ebb_page_tally *tally)
{
	const struct view *view = rmap->view;
	const struct page *page = record_page(view->object->mm, record);
	unsigned state = page ? ebb_mapping_state(rmap, page) : 0;
	bool is_private = view->space;
	struct users users;

	tally->swapped += record_swapped(record);
	if (record_swapped(record) && is_private)
		tally->swapped_share += share_among(views_that_have(record, index));
	if (!page || !(is_private || state) || ebb_page_is_untouched(rmap, page))
		return;

	users = is_private ? views_that_have(record, index) : regions_that_map(view, page);
	tally->resident++;
	tally->resident_share += share_among(users);
	tally->anonymous += is_private;
	tally->shared_memory += !is_private && !object_is_file(view->object);
	tally->referenced += ebb_is_referenced(rmap, index, page);
	if (users.dirty || state & EBB_DIRTY || page_is(page, PAGE_DIRTY))
		++*(users.count > 1 ? &tally->common_dirty : &tally->alone_dirty);
	else
		++*(users.count > 1 ? &tally->common_clean : &tally->alone_clean);
}

/* A leaf of records for each hold of the locks, so that reclaim is not held up. */
static void tally_layer(const struct rmap *rmap, tally_fn *add, struct ebb_page_tally *tally)
{
	const struct record_table *table = &rmap->view->table;
	page_index_t index = rmap->first, end = rmap_end(rmap);

	while (index < end) {
		struct record *record;
		page_index_t stop;

		ebb_region_lock(rmap->region);
		stop = ebb_record_next(table, &index, end) ? leaf_end(index, end) : end;
		for (; (record = ebb_record_next(table, &index, stop)); index++)
			add(rmap, record, index, tally);
		ebb_region_unlock(rmap->region);
		index = stop;
	}
}

static void describe(const struct region *region, struct ebb_region_info *info)
{
	const struct view *file = region->layers[LAYER_FILE].view;
	const struct rmap *named = &region->layers[file ? LAYER_FILE : LAYER_ANONYMOUS];

	*info = (struct ebb_region_info){
		.start = region->start,
		.end = region->end,
		.access = region->access,
		.shared = region->shared,
		.locked = region->locked,
		.file_context = file ? file->object->file_context : NULL,
		.object = named->view->object,
		.offset = named->view->space ? 0 : (uint64_t)named->first << EBB_PAGE_SHIFT,
	};
}

static void tally_region(const struct region *region, struct ebb_page_tally *tally)
{
	for (unsigned layer = 0; tally && layer < LAYER_COUNT; layer++)
		if (region->layers[layer].view)
			tally_layer(&region->layers[layer], tally_in_full, tally);
}

int ebb_region_info(struct ebb_space *space, ebb_vaddr_t vaddr, struct ebb_region_info *info,
                    struct ebb_page_tally *tally)
{
	struct region *region;

	ebb_read_lock(space->mm, &space->lock);
	region = ebb_region_find(space, vaddr);
	if (region) {
		describe(region, info);
		tally_region(region, tally);
	}
	ebb_read_unlock(space->mm, &space->lock);
	return region ? 0 : -EBB_ENOENT;
}

/* The next region, if only the way in which they came about keeps the two apart; or else NULL. */
static struct region *continuation(const struct region *region)
{
	struct region *next = ebb_region_next(region);

	return next && ebb_regions_are_one_mapping(region, next) ? next : NULL;
}

static void stats_region(struct region *region, struct ebb_region_stats *stats,
                         struct ebb_page_tally *tally)
{
	const struct view *file = region->layers[LAYER_FILE].view;

	*stats = (struct ebb_region_stats){
		.advice = region->advice,
		.may_write = !region->read_only,
		.grows_down = region->traits & TRAIT_GROWS_DOWN,
		.dont_fork = region->traits & TRAIT_DONT_FORK,
		.wipe_on_fork = region->traits & TRAIT_WIPE_ON_FORK,
		.file_ops = file ? file->object->file_ops : NULL,
	};
	describe(region, &stats->info);
	if (file)
		ebb_file_hold(file->object);
	for (; region; region = continuation(region)) {
		stats->info.end = region->end;
		tally_region(region, tally);
	}
}

int ebb_region_stats(struct ebb_space *space, ebb_vaddr_t vaddr, struct ebb_region_stats *stats,
                     struct ebb_page_tally *tally)
{
	struct region *region;

	if (!ebb_read_try(&space->lock))
		return -EBB_EAGAIN;
	region = ebb_region_find(space, vaddr);
	if (region)
		stats_region(region, stats, tally);
	ebb_read_untry(space->mm, &space->lock);
	return region ? 0 : -EBB_ENOENT;
}

static void add_regions(struct ebb_space *space, struct ebb_space_stats *stats)
{
	struct ebb_page_tally tally = {0};

	for_each_item(struct region, region, &space->regions) {
		if (region->access & EBB_WRITE)
			stats->data += region->shared ? 0 : region_pages(region);
		else if (region->access & EBB_EXEC)
			stats->code += region_pages(region);
		for (unsigned layer = 0; layer < LAYER_COUNT; layer++) {
			const struct view *view = region->layers[layer].view;

			if (view && !view->space)
				tally_layer(&region->layers[layer], tally_if_mapped, &tally);
		}
	}
	stats->file = tally.resident - tally.shared_memory;
	stats->shared_memory = tally.shared_memory;
}

int ebb_space_stats(struct ebb_space *space, bool with_regions, struct ebb_space_stats *stats)
{
	*stats = (struct ebb_space_stats){
		.mapped = relaxed_load(space->mapped),
		.locked = relaxed_load(space->locked),
		.anonymous = relaxed_load(space->resident),
		.resident = space_rss(space),
		.peak_resident =
			(size_t)max64(relaxed_load(space->peak_resident), space_rss(space)),
		.swapped = relaxed_load(space->swapped),
		.page_tables = ebb_space_table_frames(space),
	};
	stats->peak_mapped = (size_t)max64(relaxed_load(space->peak_mapped), stats->mapped);
	if (!with_regions)
		return 0;
	if (!ebb_read_try(&space->lock))
		return -EBB_EAGAIN;
	add_regions(space, stats);
	ebb_read_untry(space->mm, &space->lock);
	return 0;
}

void ebb_memory_stats(struct ebb *mm, struct ebb_memory_stats *stats)
{
	*stats = (struct ebb_memory_stats){
		.commit_limit = ebb_commit_limit(mm, 0),
	};
	for_each_volume(volume, mm)
		stats->dirty_in_files += relaxed_load(volume->dirty);
}
