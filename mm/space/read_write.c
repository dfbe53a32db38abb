/* read() and write(), on the same pages that mappings share. */
#include "../file/anonymous.h"
#include "../file/pager.h"
#include "../file/throttle.h"
#include "../frame/alloc.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../object/transit.h"
#include "../reclaim/ceiling.h"
#include "../reclaim/evict.h"
#include "../reclaim/readahead.h"
#include "../reclaim/shortage.h"
#include "../swap/pagein.h"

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
	bool clears; /* a write of zeros to an anonymous file, which leaves its holes alone */

	/* For the page at hand. */
	size_t chunk;
	bool planned, throttled;
	unsigned failures;
	struct plan plan;
	int error; /* goes with LOOKUP_FAILED */
};

static page_index_t current_index(const struct access *access)
{
	return (page_index_t)((access->offset + access->done) >> EBB_PAGE_SHIFT);
}

/* What the call has yet to read is no guess, so that much is read ahead at least. */
static void plan_reading(struct access *access, struct view *view, bool resident)
{
	page_index_t index = current_index(access);
	struct miss miss = {view,
	                    index,
	                    0,
	                    object_end(access->file),
	                    .resident = resident,
	                    .advice = access->advice};
	uint32_t rest = (uint32_t)min64(pages_in(access->bytes - access->done - access->chunk),
	                                this_cpu(access->file->mm)->domain->cluster);

	access->planned = true;
	ebb_plan(&miss, &access->plan);
	ebb_plan_pass(view, &access->plan);
	if (!access->write && rest > access->plan.read.count)
		access->plan.read = (struct stride){index + 1, 1, rest};
	ebb_ceiling_trim(access->space, &access->plan);
}

static void use_page(struct ebb_object *file, struct page *page)
{
	ebb_page_touch(page);
	page_note_reader(page);

	/* Many small steps through a page are one use of it. */
	if (page->index != file->last_index)
		page_note_use(page);
	file->last_index = page->index;
}

enum lookup {
	LOOKUP_READY,   /* the page is pinned */
	LOOKUP_BUSY,    /* it is pinned, and in flight */
	LOOKUP_MISSING, /* there was no frame for it, or it is to be overwritten whole */
	LOOKUP_HOLE,    /* an anonymous file has no such page, and need not get one */
	LOOKUP_THROTTLED,
	LOOKUP_AGAIN,
	LOOKUP_END,
	LOOKUP_FAILED,
};

static bool overwrites_page(const struct access *access)
{
	return access->write && access->chunk == EBB_PAGE_SIZE;
}

/* Starts to bring in an anonymous file's page, and the plan's. A want of frames is no error. */
static int bring_from_swap(struct access *access, struct view *view)
{
	page_index_t index = current_index(access);
	const struct record *record = view_record(view, index);
	int error = 0;

	if (!record_has_content(record))
		error = ebb_file_fill_hole(view, index);
	else if (record_swapped(record) && record->slot & SLOT_IN_POOL)
		error = pool_hooks(view->object->mm)
		                ->load(view, index, access->plan.heading, access->write);
	if (error)
		return error == -EBB_EAGAIN || error == -EBB_ENOMEM ? 0 : error;
	if (!view_page(view, index) || access->plan.read.count)
		ebb_pagein_start(view, index, &access->plan);
	access->plan.read.count = 0;
	return 0;
}

/* Returns the page at hand, which is perhaps in flight, or NULL. */
static struct page *bring_in(struct access *access, struct file_transfer *transfer,
                             struct page *page)
{
	struct view *view = object_first_view(access->file);

	if (object_is_anonymous_file(access->file))
		access->error = bring_from_swap(access, view);
	else if (page || !ebb_file_read_begin(transfer, view, current_index(access), &access->plan))
		return page;
	return view_page(view, current_index(access));
}

static bool passes_over_hole(const struct access *access, const struct view *view)
{
	return object_is_anonymous_file(access->file) && (!access->write || access->clears) &&
	       !record_has_content(view_record(view, current_index(access)));
}

/* The file is locked. */
static enum lookup look_up(struct access *access, struct file_transfer *transfer,
                           struct page **found)
{
	struct ebb_object *file = access->file;
	struct view *view = object_first_view(file);
	uint64_t position = access->offset + access->done;
	struct page *page = view_page(view, current_index(access));

	if (position >= file->size || position >> EBB_PAGE_SHIFT >= MAX_INDEX)
		return LOOKUP_END;
	access->chunk = (size_t)min64(min64(access->bytes - access->done, file->size - position),
	                              EBB_PAGE_SIZE - position % EBB_PAGE_SIZE);
	if (passes_over_hole(access, view))
		return LOOKUP_HOLE;
	if (access->write && !access->throttled && ebb_throttle_applies(file, page))
		return LOOKUP_THROTTLED;
	if (!page && overwrites_page(access))
		return LOOKUP_MISSING;
	if (!access->planned && (!page || page_is(page, PAGE_UNUSED) || page_evicted(page))) {
		plan_reading(access, view, page != NULL);
		if (access->plan.read.count && (!page || object_is_anonymous_file(file)))
			return LOOKUP_AGAIN; /* with frames for the plan */
	}
	page = bring_in(access, transfer, page);
	if (!page)
		return access->error ? LOOKUP_FAILED : LOOKUP_MISSING;
	ebb_page_pin(page);
	*found = page;
	if (page_is(page, access->write ? file_busy_flags(file) : PAGE_READING))
		return LOOKUP_BUSY;
	use_page(file, page);
	return LOOKUP_READY;
}

/*
 * Writes a whole page without reading it. The frame is filled before it joins the file, so that
 * nobody sees it half done. Returns -EBB_EAGAIN if the page has to be looked up again.
 */
static int overwrite_page(struct access *access)
{
	struct ebb_object *file = access->file;
	struct view *view = object_first_view(file);
	page_index_t index = current_index(access);
	struct page *page = ebb_page_alloc(file->mm, CLAIM_ORDINARY);
	int error;

	if (!page)
		return -EBB_EAGAIN;
	error = access->copy(access->context, access->done, page_data(file->mm, page),
	                     EBB_PAGE_SIZE);
	object_lock(file);
	file->payer = space_payer(access->space);
	if (!error && (view_page(view, index) || index >= file->size >> EBB_PAGE_SHIFT))
		error = -EBB_EAGAIN;
	if (error)
		ebb_page_free(file->mm, page);
	else
		error = ebb_file_install(page, view, index);
	if (!error) {
		ebb_page_dirty(page);
		use_page(file, page);
	}
	object_unlock(file);
	return error;
}

static int copy_chunk(struct access *access, struct page *page)
{
	size_t start = (access->offset + access->done) % EBB_PAGE_SIZE;
	int error = access->copy(access->context, access->done,
	                         (char *)page_data(access->file->mm, page) + start, access->chunk);

	ebb_page_unpin(page, access->write);
	return error;
}

static int read_hole(struct access *access)
{
	static const char zeros[EBB_PAGE_SIZE];

	return access->copy(access->context, access->done, (void *)zeros, access->chunk);
}

/* Waits for a page in flight. A failed read is tried again, alone. */
static int await_page(struct access *access, struct page *page)
{
	int error = ebb_page_await(page, true);

	if (error && error != -EBB_EINTR && ++access->failures < READ_ATTEMPTS) {
		access->plan.read.count = 0;
		error = 0;
	}
	return error ? error : -EBB_EAGAIN;
}

/* One try at the page at hand: 0, with `chunk` 0 at the end of the file; or an error. */
static int try_page(struct access *access)
{
	struct ebb *mm = access->file->mm;
	struct file_transfer transfer;
	struct page *page = NULL;
	enum lookup lookup;
	int error;

	transfer.count = 0;
	ebb_frames_restock(mm, ebb_plan_frames(&access->plan));
	object_lock(access->file);
	access->file->payer = space_payer(access->space);
	lookup = look_up(access, &transfer, &page);
	object_unlock(access->file);
	if (transfer.count)
		ebb_file_read_finish(&transfer);

	switch (lookup) {
	case LOOKUP_READY:
		return copy_chunk(access, page);
	case LOOKUP_BUSY:
		return await_page(access, page);
	case LOOKUP_MISSING:
		error = ebb_frames_wait(mm, NULL);
		if (error)
			return error;
		return overwrites_page(access) ? overwrite_page(access) : -EBB_EAGAIN;
	case LOOKUP_HOLE:
		return access->write ? 0 : read_hole(access);
	case LOOKUP_THROTTLED:
		access->throttled = true;
		error = ebb_throttle(access->file);
		return error ? error : -EBB_EAGAIN;
	case LOOKUP_END:
		access->chunk = 0;
		return 0;
	case LOOKUP_FAILED:
		return access->error;
	default:
		return -EBB_EAGAIN;
	}
}

static ptrdiff_t run_access(struct access *access)
{
	int error = 0;

	access->bytes = (size_t)min64(access->bytes, PTRDIFF_MAX);
	while (access->done < access->bytes) {
		access->planned = access->throttled = false;
		access->failures = 0;
		access->plan = (struct plan){0};
		error = space_payer(access->space) ? ebb_ceiling_wait(access->space) : 0;
		if (error)
			break;
		do
			error = try_page(access);
		while (error == -EBB_EAGAIN);
		if (error || !access->chunk)
			break;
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

	if (relaxed_load(file->is_sealed))
		return -EBB_EPERM;
	object_lock(file);
	ebb_file_drop_pages(object_first_view(file), (page_index_t)(whole_start >> EBB_PAGE_SHIFT),
	                    (page_index_t)(whole_end >> EBB_PAGE_SHIFT));
	object_unlock(file);
	error = clear_part(file, start, whole_start);
	return error ? error : clear_part(file, whole_end, end);
}
