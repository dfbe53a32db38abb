#include "anonymous.h"

#include "../frame/alloc.h"
#include "../frame/content.h"
#include "../object/account.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../reclaim/direct.h"
#include "../space/anonymous.h"
#include "../support/counters.h"
#include "../swap/commit.h"
#include "file.h"
#include "tmpfs_reserve.h"

/*
 * Records are wired, and a sparse file needs a leaf of them for each page. Those of all the limited
 * files may take this share of RAM, which is enough for dense files of 40 times its size. Any other
 * file has that much to itself: it ends with its holders, whom the OOM killer blames for it.
 */
#define RECORD_SHARE 8

struct ebb_room ebb_anonymous_files_room(struct ebb *mm)
{
	return (struct ebb_room){.limit = ebb_tmpfs_limit(mm, 0),
	                         .used = relaxed_load(mm->objects->tmpfs_pages)};
}

static bool records_would_fit(const struct ebb_object *file, size_t pages)
{
	const struct record_table *table = &object_first_view(file)->table;
	uint64_t bytes = (table->total_bytes ? relaxed_load(*table->total_bytes) : table->bytes) +
	                 (uint64_t)pages / TABLE_FANOUT * sizeof(struct leaf);

	return bytes / EBB_PAGE_SIZE < file->mm->frames / RECORD_SHARE;
}

static void give_back(struct ebb_object *file, size_t pages)
{
	relaxed_sub(file->committed, pages);
	ebb_uncommit(file->mm, pages);
	if (file->is_limited)
		relaxed_sub(file->mm->objects->tmpfs_pages, pages);
}

static int take_room(struct ebb_object *file, size_t pages)
{
	struct ebb *mm = file->mm;

	if (!records_would_fit(file, pages) || ebb_commit(mm, pages))
		return -EBB_ENOSPC;
	relaxed_add(file->committed, pages);
	if (file->is_limited &&
	    relaxed_add(mm->objects->tmpfs_pages, pages) > ebb_tmpfs_limit(mm, 0)) {
		give_back(file, pages);
		return -EBB_ENOSPC;
	}
	return 0;
}

static size_t count_records(const struct view *view, page_index_t first, page_index_t end)
{
	struct record *record;
	size_t found = 0;

	for (page_index_t index = first; (record = ebb_record_next(&view->table, &index, end));
	     index = leaf_end(index, end))
		for (uint64_t left =
		             record_leaf(record, index)->node.occupied & leaf_bits(index, end);
		     left; left &= left - 1)
			found++;
	return found;
}

int ebb_file_install(struct page *page, struct view *view, page_index_t index)
{
	struct ebb_object *file = view->object;
	bool is_new = object_is_anonymous_file(file) && !view_record(view, index);

	if (is_new && take_room(file, 1)) {
		ebb_page_free(file->mm, page);
		return -EBB_ENOSPC;
	}
	if (!ebb_page_install(page, view, index)) {
		give_back(file, is_new);
		return -EBB_EAGAIN;
	}
	page_set(page, PAGE_UNUSED);
	return 0;
}

/* Even a read, or a private mapping, gives the file the page, as on Linux. */
static int fill_hole(struct view *view, page_index_t index)
{
	struct ebb *mm = view->object->mm;
	struct page *page = ebb_page_alloc(mm, ALLOC_NORMAL);
	int error = page ? ebb_file_install(page, view, index) : -EBB_EAGAIN;

	if (!error) {
		ebb_page_zero(mm, page);
		count(mm, zero_fills, 1);
	}
	return error;
}

void ebb_file_drop_pages(struct view *view, page_index_t first, page_index_t end)
{
	if (object_is_anonymous_file(view->object))
		give_back(view->object, count_records(view, first, end));
	ebb_view_truncate(view, first, end);
}

static int punch(struct view *view, page_index_t first, page_index_t end)
{
	if (view->object->is_sealed)
		return -EBB_EPERM;
	ebb_file_drop_pages(view, first, end);
	return 0;
}

/* Gives a hole the record of a page of zeros that has been evicted. */
static int reserve_page(struct view *view, page_index_t index)
{
	size_t old_bytes = view->table.bytes;
	struct record *record;

	if (view_record(view, index))
		return 0;
	if (take_room(view->object, 1))
		return -EBB_ENOSPC;
	record = ebb_record_reserve(view->object->mm, &view->table, index);
	if (!record) {
		give_back(view->object, 1);
		return -EBB_EAGAIN;
	}
	record->where = RECORD_EVICTED;
	view_charge_growth(view, old_bytes);
	return 0;
}

/* Whether all the holes in a range could be filled. It lets a refusal take nothing. */
static int check_room(struct ebb_object *file, page_index_t first, page_index_t end)
{
	size_t holes;
	int error;

	object_lock(file);
	holes = end - first - count_records(object_first_view(file), first, end);
	error = holes ? take_room(file, holes) : 0;
	if (!error)
		give_back(file, holes);
	object_unlock(file);
	return error;
}

int ebb_file_reserve(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                     uint64_t bytes)
{
	page_index_t index = (page_index_t)(offset >> EBB_PAGE_SHIFT), end;
	int error;

	if (offset > EBB_MAX_FILE_SIZE || bytes > EBB_MAX_FILE_SIZE - offset)
		return -EBB_EFBIG;
	end = (page_index_t)pages_in(offset + bytes);
	error = check_room(file, index, end);
	while (!error && index < end && !(error = ebb_ceiling_wait(space))) {
		page_index_t stop = leaf_end(index, end);

		object_lock(file);
		object_note_user(file, space);
		while (index < stop && !(error = reserve_page(object_first_view(file), index)))
			index++;
		object_unlock(file);
		if (error == -EBB_EAGAIN)
			error = ebb_frames_wait(file->mm, space);
	}
	return error;
}

size_t ebb_file_pages(struct ebb_object *file)
{
	return relaxed_load(file->committed);
}

uint64_t ebb_file_seek(struct ebb_object *file, uint64_t offset, bool to_hole)
{
	const struct view *view = object_first_view(file);
	page_index_t index = (page_index_t)min64(offset >> EBB_PAGE_SHIFT, MAX_INDEX);
	const struct record *record;

	object_lock(file);
	if (to_hole) {
		while (index < object_end(file) && record_has_content(view_record(view, index)))
			index++;
	} else {
		while ((record = ebb_record_next(&view->table, &index, object_end(file))) &&
		       !record_has_content(record))
			index++;
		index = record ? index : MAX_INDEX;
	}
	offset = min64(max64(offset, (uint64_t)index << EBB_PAGE_SHIFT), file->size);
	object_unlock(file);
	return offset;
}

size_t ebb_file_swapped(struct ebb_object *file)
{
	return relaxed_load(object_first_view(file)->swapped);
}

unsigned ebb_file_mappings(struct ebb_object *file)
{
	unsigned mappings;

	object_lock(file);
	mappings = object_first_view(file)->users - 1;
	object_unlock(file);
	return mappings;
}

static bool could_write(const struct region *region)
{
	return region->shared && !region->read_only;
}

int ebb_file_seal(struct ebb_object *file, bool spare_mappings)
{
	int error = 0;

	object_lock(file);
	for_each_rmap(rmap, object_first_view(file), 0, MAX_INDEX)
		if (!spare_mappings && could_write(rmap->region))
			error = -EBB_EBUSY;
	if (!error)
		relaxed_store(file->is_sealed, true);
	object_unlock(file);
	return error;
}

/* Refuses a region that could write to a sealed file, or else makes sure that it never will. */
static int obey_seal(struct region *region)
{
	struct ebb_object *file = region->layers[LAYER_FILE].view->object;
	bool is_bound;

	object_lock(file);
	is_bound = file->is_sealed && could_write(region);
	region->read_only |= is_bound;
	object_unlock(file);
	return is_bound && region->access & EBB_WRITE ? -EBB_EPERM : 0;
}

static void unlock_pages(struct ebb_object *file)
{
	struct page *page;

	if (!file->is_locked)
		return;
	file->is_locked = false;
	relaxed_sub(file->mm->spaces->locked, object_end(file));
	for (page_index_t index = 0;
	     (page = ebb_view_next_page(object_first_view(file), &index, MAX_INDEX)); index++)
		ebb_page_review_wiring(page, NULL);
}

/* It wires no page yet: reclaim does, as it comes upon each. */
int ebb_file_lock(struct ebb_object *file, bool locked)
{
	struct ebb *mm = file->mm;
	int error = 0;

	object_lock(file);
	if (locked && !file->is_locked) {
		file->is_locked = true;
		if (relaxed_add(mm->spaces->locked, object_end(file)) > mm->frames / 2)
			error = -EBB_ENOMEM;
	}
	if (!locked || error)
		unlock_pages(file);
	object_unlock(file);
	return error;
}

void ebb_anonymous_file_empty(struct ebb_object *file)
{
	object_lock(file);
	ebb_file_drop_pages(object_first_view(file), 0, MAX_INDEX);
	unlock_pages(file);
	object_unlock(file);
}

static const struct pager pager = {
	OBJECT_ANONYMOUS_FILE,
	ANONYMOUS_OPERATIONS,
	.fill_hole = fill_hole,
	.punch = punch,
	.map_shared = obey_seal,
	.count_dirty = ebb_tmpfs_count_dirty,
	.must_throttle = ebb_tmpfs_must_throttle,
	.throttle = ebb_tmpfs_throttle,
};

struct ebb_object *ebb_file_create_anonymous(struct ebb *mm, const struct ebb_file_ops *ops,
                                             void *context, bool is_limited)
{
	struct ebb_object *file = ebb_file_create_locked(
		mm, &pager, ops, context, is_limited ? &mm->objects->tmpfs_table_bytes : NULL);

	if (!file)
		return NULL;
	file->is_limited = is_limited;
	object_unlock(file);
	return file;
}
