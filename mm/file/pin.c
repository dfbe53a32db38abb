/* Pages that a file system uses in place, and gets without ever waiting for memory. */
#include "../frame/content.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "../space/get_page.h"
#include "file.h"

static int get_zeros(struct page_lookup *lookup)
{
	lookup->page = ebb_page_bring_back(lookup->view, lookup->index, false, 0);
	if (!lookup->page)
		return WAIT_FOR_FRAME;
	ebb_page_zero(lookup->mm, lookup->page);
	return 0;
}

/* The file is locked. */
static int get(struct page_lookup *lookup, bool may_allocate)
{
	const struct ebb_object *file = lookup->view->object;
	const struct record *record = view_record(lookup->view, lookup->index);

	lookup->end = object_end(file);
	if (lookup->index >= lookup->end)
		return -EBB_ENXIO;
	if (!record_resident(record) && !may_allocate)
		return -EBB_ENOMEM;
	if (file->file_ops->read)
		return ebb_page_get(lookup, record);
	lookup->page = record_page(lookup->mm, record);
	return lookup->page ? 0 : get_zeros(lookup);
}

static int attempt(struct page_lookup *lookup, bool may_allocate)
{
	struct ebb_object *file = lookup->view->object;
	int result;

	object_lock(file);
	result = get(lookup, may_allocate);
	if (!result) {
		ebb_page_pin(lookup->page);
		ebb_file_use_page(file, lookup->page);
	}
	object_unlock(file);
	return result;
}

int ebb_file_pin(struct ebb_object *file, uint32_t index, bool may_allocate, void **data)
{
	struct page_lookup lookup;
	int error = ebb_lookup_begin(&lookup, file->mm, NULL, false);

	lookup.view = object_first_view(file);
	lookup.index = index;
	lookup.first = 0;
	lookup.advice = EBB_ADVISE_NORMAL;
	lookup.will_write = lookup.will_dirty = false;
	lookup.is_for_pager = true;
	while (!error && (error = attempt(&lookup, may_allocate)) > 0)
		error = ebb_lookup_wait(&lookup, error);
	ebb_lookup_end(&lookup);
	if (!error)
		*data = page_data(file->mm, lookup.page);
	return error;
}

void ebb_file_unpin(struct ebb_object *file, void *data)
{
	ebb_page_unpin(ebb_page_at_data(file->mm, data), false);
}

void ebb_file_invalidate(struct ebb_object *file, uint32_t index, uint32_t count)
{
	object_lock(file);
	ebb_view_truncate(object_first_view(file), index, index + min32(count, MAX_INDEX - index));
	object_unlock(file);
}
