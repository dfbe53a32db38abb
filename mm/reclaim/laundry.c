#include "laundry.h"

#include "../object/resident.h"
#include "../swap/request.h"

void ebb_laundry_init(struct domain *domain)
{
	struct laundry *laundry = &domain->laundry;

	for (unsigned i = 0; i < LAUNDRY_REQUESTS; i++) {
		struct request *request = ebb_request_alloc(domain->mm, domain->cluster);

		require(domain->mm, request);
		request->writer = domain;
		request->next = laundry->idle;
		laundry->idle = request;
	}
}

void ebb_laundry_wake(struct domain *domain)
{
	ebb_event_signal(domain->mm, &domain->laundry.wake);
}

void ebb_laundry_request(struct domain *domain, uint32_t pages)
{
	relaxed_add(domain->laundry.requested, pages);
	ebb_laundry_wake(domain);
}

uint32_t ebb_laundry_writing(const struct domain *domain)
{
	return excess32(queue_length(domain, QUEUE_WRITING),
	                relaxed_load(domain->laundry.doubtful));
}

uint32_t ebb_laundry_prospect(const struct domain *domain)
{
	uint32_t to_swap = queue_length(domain, QUEUE_LAUNDRY);
	uint32_t to_files = queue_length(domain, QUEUE_FILE_LAUNDRY);

	return ebb_laundry_writing(domain) +
	       min32(to_swap, relaxed_load(domain->mm->swap.writable)) + to_files;
}

static bool joins(const struct view *view, page_index_t index, const struct page *seed)
{
	const struct page *page = view_page(view, index);

	return page && page_queue(page) == page_queue(seed);
}

unsigned ebb_laundry_gather(struct page *seed, unsigned limit, struct page **pages)
{
	const struct view *view = ebb_page_view(seed);
	page_index_t first = seed->index;
	unsigned count = 0;

	/* Backwards only to a multiple of the size, so that successive clusters tile. */
	while (first % limit && joins(view, first - 1, seed))
		first--;
	for (; count < limit && joins(view, first + count, seed); count++)
		pages[count] = view_page(view, first + count);
	return count;
}

place_t ebb_write_begin(struct page *page)
{
	ebb_page_clean(page);
	ebb_page_begin_io(page, PAGE_WRITING);
	return page_evicted(page) ? QUEUE_WRITING : STAY;
}

place_t ebb_write_conclude(struct page *page, bool worked)
{
	page_unset(page, PAGE_WRITING | PAGE_TO_DEVICE);
	if (page_is(page, PAGE_ORPHAN))
		return ebb_page_abandoned(page) ? QUEUE_FREE : STAY;
	if (!worked)
		ebb_page_dirty(page);
	if (page_queue(page) != QUEUE_WRITING)
		return STAY; /* it is in use again */
	if (!page_is(page, PAGE_DIRTY))
		count(page->object->mm, laundered, 1);
	return ebb_page_exit_queue(page);
}

/* Swap and files take turns. */
static unsigned write_cluster(struct domain *domain)
{
	struct laundry *laundry = &domain->laundry;
	unsigned taken = 0;

	for (unsigned tries = 0; !taken && tries < 2; tries++) {
		laundry->files_next = !laundry->files_next;
		taken = laundry->files_next ? ebb_pageout_swap(domain) : ebb_pageout_file(domain);
	}
	return taken;
}

/* Counts `pages` off the requests. Only this thread lowers the number. */
static void serve_requests(struct laundry *laundry, uint32_t pages)
{
	relaxed_sub(laundry->requested, min32(relaxed_load(laundry->requested), pages));
}

static bool wash(struct domain *domain)
{
	struct laundry *laundry = &domain->laundry;
	enum ebb_laundry_reason reason = EBB_LAUNDRY_REQUEST;
	uint32_t requested = relaxed_load(laundry->requested);
	unsigned taken;

	if (!domain_unwashed(domain)) {
		serve_requests(laundry, requested);
		return false;
	}
	if (!requested)
		reason = policy(domain->mm)->launder(domain);
	taken = reason == EBB_LAUNDRY_NEVER ? 0 : write_cluster(domain);
	if (!taken)
		return false;
	serve_requests(laundry, taken);
	laundry->washed += taken;
	relaxed_store(laundry->reason, reason);
	relaxed_store(laundry->last_ns, now_ns(domain->mm));
	return true;
}

/* It needs no timer: the daemon, completions and waiting threads wake it. */
uint64_t ebb_laundry_step(struct ebb *mm, unsigned domain)
{
	bool busy;

	ebb_pageout_finish(&mm->domains[domain]);
	busy = ebb_pool_tend(&mm->domains[domain]);
	busy |= wash(&mm->domains[domain]);
	return busy ? 0 : EBB_FOREVER;
}
