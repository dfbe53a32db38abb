/* A file's life in the page cache: its creation, its size and its end. */
#include "file.h"

#include "../object/page_io.h"
#include "../object/resident.h"
#include "../swap/pagein.h"
#include "anonymous.h"
#include "pager.h"

struct ebb_object *ebb_file_create_locked(struct ebb *mm, const struct pager *pager,
                                          const struct ebb_file_ops *ops, void *context,
                                          size_t *table_bytes)
{
	struct view *view = ebb_view_create(mm, pager, NULL);

	if (!view)
		return NULL;
	object_lock(view->object);
	view->object->file_ops = ops;
	view->object->file_context = context;
	view->object->size = 0;
	view->table.total_bytes = table_bytes;
	return view->object;
}

struct ebb_object *ebb_file_create(struct ebb *mm, const struct ebb_file_ops *ops, void *context,
                                   uint64_t size, struct ebb_volume *volume)
{
	struct ebb_object *file = ebb_file_create_locked(mm, &ebb_file_pager, ops, context,
	                                                 &mm->objects->file_table_bytes);

	if (!file)
		return NULL;
	file->size = size;
	file->volume = volume;
	object_unlock(file);
	return file;
}

/* Writes of the pages that remain are not waited for: there might always be one. */
static void await_orphans(struct ebb_object *file)
{
	for (;;) {
		uint32_t seen = event_read(&file->mm->page_io->progress);
		bool idle;

		object_lock(file);
		idle = !file->orphans_writing;
		object_unlock(file);
		if (idle)
			return;
		ebb_event_wait(file->mm, &file->mm->page_io->progress, seen, EBB_FOREVER, false);
	}
}

void ebb_file_destroy(struct ebb_object *file)
{
	object_hold(file);
	if (object_is_anonymous_file(file))
		ebb_anonymous_file_empty(file);
	ebb_view_release(object_first_view(file));
	await_orphans(file);
	ebb_object_release(file, 1);
}

bool ebb_file_is_clean(struct ebb_object *file)
{
	bool clean;

	object_lock(file);
	clean = !file->dirty && !file->writing;
	object_unlock(file);
	return clean;
}

size_t ebb_file_resident(struct ebb_object *file)
{
	return relaxed_load(object_first_view(file)->resident);
}

/* Locks the file at a moment when the page that has `offset` has none of the `busy` flags, and
 * returns it. */
static struct page *lock_with_still_page(struct ebb_object *file, uint64_t offset, unsigned busy)
{
	for (;;) {
		struct page *page;

		object_lock(file);
		page = view_page(object_first_view(file), (page_index_t)(offset >> EBB_PAGE_SHIFT));
		if (!page || !page_is(page, busy))
			return page;
		ebb_page_pin(page);
		object_unlock(file);
		ebb_page_await(page, false);
	}
}

static uint64_t size_of(struct ebb_object *file)
{
	uint64_t size;

	object_lock(file);
	size = file->size;
	object_unlock(file);
	return size;
}

void ebb_file_set_size(struct ebb_object *file, uint64_t size)
{
	uint64_t old_size = size_of(file);
	uint64_t kept = min64(size, old_size);
	size_t tail = object_is_file(file) ? kept % EBB_PAGE_SIZE : 0;
	unsigned busy = size < old_size ? PAGE_IN_FLIGHT : object_busy_flags(file);
	struct page *last = lock_with_still_page(file, kept, busy);

	/* On growth too: a mapping may have written past the old end. */
	if (last && tail && size != old_size) {
		__builtin_memset((char *)page_data(file->mm, last) + tail, 0, EBB_PAGE_SIZE - tail);
		page_unset(last, PAGE_KNOWN_CODE);
	}
	file->size = size;
	if (size < old_size)
		ebb_file_drop_pages(object_first_view(file), object_end(file), MAX_INDEX);
	object_unlock(file);
	if (size < old_size) {
		ebb_file_discard_copies(file);
		await_orphans(file);
	}
}
