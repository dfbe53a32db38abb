/* read() and write(), on the same pages that mappings share. */
#include "../file/pager.h"
#include "../file/throttle.h"
#include "../frame/alloc.h"
#include "../object/resident.h"
#include "../object/transit.h"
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

	/* For the page at hand. */
	size_t chunk;
	bool planned, throttled;
	unsigned failures;
	struct plan plan;
};

static page_index_t current_index(const struct access *access)
{
	return (page_index_t)((access->offset + access->done) >> EBB_PAGE_SHIFT);
}

/* What the call has yet to read is no guess, so that much is read ahead at least. */
static void plan_reading(struct access *access, struct view *view, bool resident)
{
	page_index_t index = current_index(access);
	struct miss miss = {view, index, 0, object_end(access->file), .resident = resident};
	uint32_t rest = (uint32_t)min64(pages_in(access->bytes - access->done - access->chunk),
	                                this_cpu(access->file->mm)->domain->cluster);

	access->planned = true;
	ebb_plan(&miss, &access->plan);
	ebb_plan_pass(view, &access->plan);
	if (!access->write && rest > access->plan.read.count)
		access->plan.read = (struct stride){index + 1, 1, rest};
}

static void use_page(struct ebb_object *file, struct page *page)
{
	ebb_page_touch(page);

	/* Many small steps through a page are one use of it. */
	if (page->index != file->last_index)
		page_note_use(page);
	file->last_index = page->index;
}

enum lookup {
	LOOKUP_READY,   /* the page is pinned */
	LOOKUP_BUSY,    /* it is pinned, and in flight */
	LOOKUP_MISSING, /* there was no frame for it, or it is to be overwritten whole */
	LOOKUP_THROTTLED,
	LOOKUP_AGAIN,
	LOOKUP_END,
};

static bool overwrites_page(const struct access *access)
{
	return access->write && access->chunk == EBB_PAGE_SIZE;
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
	if (access->write && !access->throttled && ebb_throttle_applies(file, page))
		return LOOKUP_THROTTLED;
	if (!page && overwrites_page(access))
		return LOOKUP_MISSING;
	if (!access->planned && (!page || page_is(page, PAGE_UNUSED) || page_evicted(page))) {
		plan_reading(access, view, page != NULL);
		if (!page && access->plan.read.count)
			return LOOKUP_AGAIN; /* with frames for the plan */
	}
	if (!page && ebb_file_read_begin(transfer, view, current_index(access), &access->plan))
		page = view_page(view, current_index(access));
	if (!page)
		return LOOKUP_MISSING;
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
	if (!error && (view_page(view, index) || index >= file->size >> EBB_PAGE_SHIFT))
		error = -EBB_EAGAIN;
	if (error) {
		ebb_page_free(file->mm, page);
	} else if (ebb_page_install(page, view, index)) {
		page_set(page, PAGE_UNUSED);
		ebb_page_dirty(page);
		use_page(file, page);
	} else {
		error = -EBB_EAGAIN;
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
	case LOOKUP_THROTTLED:
		access->throttled = true;
		error = ebb_throttle(access->file);
		return error ? error : -EBB_EAGAIN;
	case LOOKUP_END:
		access->chunk = 0;
		return 0;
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
		do
			error = try_page(access);
		while (error == -EBB_EAGAIN);
		if (error || !access->chunk)
			break;
		access->done += access->chunk;
	}
	return access->done ? (ptrdiff_t)access->done : error;
}

ptrdiff_t ebb_file_read(struct ebb_object *file, uint64_t offset, size_t bytes, ebb_copy_fn *copy,
                        void *context)
{
	return run_access(&(struct access){file, false, offset, bytes, .copy = copy, context});
}

ptrdiff_t ebb_file_write(struct ebb_object *file, uint64_t offset, size_t bytes, ebb_copy_fn *copy,
                         void *context)
{
	if (!file_is_writable(file))
		return -EBB_EACCES;
	return run_access(&(struct access){file, true, offset, bytes, .copy = copy, context});
}
