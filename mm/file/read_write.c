/* read() and write(), on the same pages that mappings share. */
#include "../frame/alloc.h"
#include "../object/account.h"
#include "../object/inspect_hooks.h"
#include "../object/resident.h"
#include "../reclaim/evict.h"
#include "../space/get_page.h"
#include "anonymous.h"
#include "file.h"

/* One call of read() or write(). */
struct access {
	struct ebb_object *file;
	bool write;
	uint64_t offset;
	size_t bytes, done;
	ebb_copy_fn *copy;
	void *context;
	struct ebb_space *space; /* on whose behalf; or NULL */
	enum ebb_advice advice;
	bool clears;  /* a write of zeros to an anonymous file, which leaves its holes alone */
	size_t chunk; /* of the page at hand; 0 at the end of the file */
};

static page_index_t current_index(const struct access *access)
{
	return (page_index_t)((access->offset + access->done) >> EBB_PAGE_SHIFT);
}

void ebb_file_use_page(struct ebb_object *file, struct page *page)
{
	ebb_page_touch(page);
	page_note_reader(page);

	/* Many small steps through a page are one use of it. */
	if (page->index != file->last_index)
		page_note_use(page);
	file->last_index = page->index;
}

/* One attempt, with the file locked. After 0, the lookup's page is pinned, or NULL for a hole. */
static int look_up(struct access *access, struct page_lookup *lookup)
{
	struct ebb_object *file = access->file;
	uint64_t position = access->offset + access->done;
	size_t left = access->bytes - access->done;
	const struct record *record;
	int result;

	lookup->page = NULL;
	access->chunk = 0;
	if (position >= file->size || position >> EBB_PAGE_SHIFT >= MAX_INDEX)
		return 0;
	access->chunk = (size_t)min64(min64(left, file->size - position),
	                              EBB_PAGE_SIZE - position % EBB_PAGE_SIZE);
	lookup->index = current_index(access);
	record = view_record(lookup->view, lookup->index);
	if (!record_has_content(record) && file->pager->fill_hole &&
	    (!access->write || access->clears))
		return 0;

	lookup->end = object_end(file);
	lookup->overwrites = access->write && access->chunk == EBB_PAGE_SIZE;
	/* What the call has yet to read is no guess. */
	if (!access->write && left > access->chunk)
		lookup->least_ahead =
			(uint32_t)min64(pages_in(left - access->chunk), file->mm->domains->cluster);
	result = ebb_page_get(lookup, record);
	if (result)
		return result;
	if (access->write && page_is(lookup->page, object_busy_flags(file)))
		return ebb_lookup_await_page(lookup);
	ebb_page_pin(lookup->page);
	ebb_file_use_page(file, lookup->page);
	return 0;
}

/*
 * Writes a whole page without reading it. The frame is filled before it joins the file, so that
 * nobody sees it half done. Returns TRY_AGAIN if the page has to be looked up again.
 */
static int overwrite_page(struct access *access)
{
	struct ebb_object *file = access->file;
	struct view *view = object_first_view(file);
	page_index_t index = current_index(access);
	struct page *page = ebb_page_alloc(file->mm, ALLOC_NORMAL);
	int error;

	if (!page)
		return TRY_AGAIN;
	error = access->copy(access->context, access->done, page_data(file->mm, page),
	                     EBB_PAGE_SIZE);
	object_lock(file);
	object_note_user(file, access->space);
	if (!error && (view_page(view, index) || index >= file->size >> EBB_PAGE_SHIFT))
		error = -EBB_EAGAIN;
	if (error)
		ebb_page_free(file->mm, page);
	else
		error = ebb_file_install(page, view, index);
	if (!error) {
		ebb_page_dirty(page);
		ebb_file_use_page(file, page);
	}
	object_unlock(file);
	return error == -EBB_EAGAIN ? TRY_AGAIN : error;
}

static int copy_chunk(struct access *access, struct page *page)
{
	static const char zeros[EBB_PAGE_SIZE];
	size_t start = (access->offset + access->done) % EBB_PAGE_SIZE;
	int error;

	if (!page)
		return access->write || !access->chunk ? 0
		                                       : access->copy(access->context, access->done,
		                                                      (void *)zeros, access->chunk);
	error = access->copy(access->context, access->done,
	                     (char *)page_data(access->file->mm, page) + start, access->chunk);
	ebb_page_unpin(page, access->write);
	return error;
}

static int attempt(struct access *access, struct page_lookup *lookup)
{
	int result;

	object_lock(access->file);
	object_note_user(access->file, access->space);
	result = look_up(access, lookup);
	object_unlock(access->file);
	if (result == WAIT_FOR_FRAME && lookup->overwrites)
		return ebb_lookup_wait(lookup, result) ?: overwrite_page(access);
	return result ?: copy_chunk(access, lookup->page);
}

static ptrdiff_t run_access(struct access *access)
{
	struct page_lookup lookup;
	int error = 0;

	lookup.view = object_first_view(access->file);
	lookup.first = 0;
	lookup.advice = access->advice;
	lookup.will_write = lookup.will_dirty = access->write;
	access->bytes = (size_t)min64(access->bytes, PTRDIFF_MAX);
	while (access->done < access->bytes) {
		error = ebb_lookup_begin(&lookup, access->file->mm, access->space, false);
		while (!error && (error = attempt(access, &lookup)) > 0)
			error = ebb_lookup_wait(&lookup, error);
		ebb_lookup_end(&lookup);
		if (error || !access->chunk)
			break;
		if (access->space && space_is_traced(access->space) &&
		    (lookup.page || access->write))
			trace_hooks(lookup.mm)->used(access->space, lookup.view, lookup.index,
			                             access->write);
		access->done += access->chunk;
	}
	return access->done ? (ptrdiff_t)access->done : error;
}

ptrdiff_t ebb_file_read(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                        size_t bytes, enum ebb_advice advice, ebb_copy_fn *copy, void *context)
{
	return run_access(
		&(struct access){file, false, offset, bytes, .copy = copy, context, space, advice});
}

ptrdiff_t ebb_file_write(struct ebb_space *space, struct ebb_object *file, uint64_t offset,
                         size_t bytes, ebb_copy_fn *copy, void *context)
{
	if (!file_is_writable(file))
		return -EBB_EACCES;
	if (relaxed_load(file->is_sealed))
		return -EBB_EPERM;
	return run_access(
		&(struct access){file, true, offset, bytes, .copy = copy, context, space});
}

static int write_zeros(void *context, size_t done, void *cached, size_t bytes)
{
	(void)context;
	(void)done;
	__builtin_memset(cached, 0, bytes);
	return 0;
}

/* Clears [start, end), which is less than one page of an anonymous file. */
static int clear_part(struct ebb_object *file, uint64_t start, uint64_t end)
{
	struct access access = {
		file, true, start, (size_t)(end - start), .copy = write_zeros, .clears = true};
	ptrdiff_t cleared = run_access(&access);

	return cleared < 0 ? (int)cleared : 0;
}

int ebb_file_resize(struct ebb_object *file, uint64_t size)
{
	int error = 0;

	if (object_is_anonymous_file(file))
		error = clear_part(file, size, pages_in(size) << EBB_PAGE_SHIFT);
	if (!error)
		ebb_file_set_size(file, size);
	return error;
}

int ebb_file_punch(struct ebb_object *file, uint64_t offset, uint64_t bytes)
{
	uint64_t start = min64(offset, EBB_MAX_FILE_SIZE);
	uint64_t end = start + min64(bytes, EBB_MAX_FILE_SIZE - start);
	uint64_t whole_start = min64(pages_in(start) << EBB_PAGE_SHIFT, end);
	uint64_t whole_end = max64(end - end % EBB_PAGE_SIZE, whole_start);
	int error;

	object_lock(file);
	error = file->pager->punch(object_first_view(file),
	                           (page_index_t)(whole_start >> EBB_PAGE_SHIFT),
	                           (page_index_t)(whole_end >> EBB_PAGE_SHIFT));
	object_unlock(file);
	return error ?: clear_part(file, start, whole_start) ?: clear_part(file, whole_end, end);
}
