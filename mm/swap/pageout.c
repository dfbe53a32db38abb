#include "pageout.h"

#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/resident.h"
#include "../object/transit.h"
#include "request.h"

void ebb_pageout_init(struct domain *domain)
{
	struct pageout *pageout = pageout_of(domain);

	for (unsigned i = 0; i < PAGEOUT_REQUESTS; i++) {
		struct request *request = ebb_request_alloc(domain->mm, domain->cluster);

		require(domain->mm, request);
		request->writer = domain;
		request->next = pageout->idle;
		pageout->idle = request;
	}
}

uint32_t ebb_pageout_writing(const struct domain *domain)
{
	return excess32(queue_length(domain, QUEUE_WRITING),
	                relaxed_load(pageout_of(domain)->doubtful));
}

struct cluster {
	struct page **pages;
	unsigned count, limit;
};

static bool comes_before(const struct page *a, const struct page *b)
{
	return a->object == b->object ? a->index < b->index
	                              : (uintptr_t)a->object < (uintptr_t)b->object;
}

/* Keeps the cluster sorted, so that neighbours in an object become neighbours on the device. */
static place_t take_page(struct batch *batch, struct page *page)
{
	struct cluster *cluster = batch->context;
	unsigned at = cluster->count++;

	for (; at && comes_before(page, cluster->pages[at - 1]); at--)
		cluster->pages[at] = cluster->pages[at - 1];
	cluster->pages[at] = page;
	return ebb_write_begin(page);
}

static place_t take_neighbours(struct batch *batch, struct page *seed)
{
	struct cluster *cluster = batch->context;

	cluster->count = ebb_write_gather(seed, cluster->limit, cluster->pages);
	for (unsigned i = 0; i < cluster->count; i++)
		ebb_queue_move(batch->mm, cluster->pages[i], ebb_write_begin(cluster->pages[i]));
	return STAY;
}

static void return_copies(struct request *request)
{
	if (request->copies)
		ebb_copies_return(request->copies);
	request->copies = NULL;
}

/*
 * Fills a request, whose slots are allocated, and gives back those that are left over. A program
 * may go on using a page while it is written, so what gets encrypted is a copy.
 */
static void fill_request(struct domain *domain, struct request *request, bool anywhere)
{
	struct cluster cluster = {.pages = request->pages, .limit = request->slots.count};
	struct batch batch;

	if (request->slots.encrypted)
		request->copies = ebb_copies_take(domain, &cluster.limit);
	if (cluster.limit) {
		batch_init(&batch, domain->mm, &cluster);
		ebb_batch_pick(&batch, domain, QUEUE_LAUNDRY, true, anywhere ? cluster.limit : 1);
		ebb_batch_visit(&batch, anywhere ? take_page : take_neighbours);
	}
	if (!cluster.count)
		return_copies(request);
	if (cluster.count < request->slots.count)
		ebb_slots_trim(domain->mm, &request->slots, cluster.count);
	for (unsigned i = 0; i < cluster.count; i++) {
		request->checksums[i] = ebb_page_checksum(domain->mm, request->pages[i]);
		if (request->copies)
			ebb_page_copy(domain->mm, request->copies[i], request->pages[i]);
	}
}

unsigned ebb_pageout_start(struct domain *domain, uint32_t wanted, bool anywhere)
{
	struct ebb *mm = domain->mm;
	struct pageout *pageout = pageout_of(domain);
	struct request *request = pageout->idle;
	struct slot_run slots;

	if (!request)
		return 0;
	request->slots = ebb_slots_alloc(mm, min32(wanted, queue_length(domain, QUEUE_LAUNDRY)));
	if (request->slots.count)
		fill_request(domain, request, anywhere);
	slots = request->slots;
	if (!slots.count)
		return 0;
	if (slots.doubtful)
		relaxed_add(pageout->doubtful, slots.count);
	pageout->idle = request->next;
	ebb_request_submit(request);
	ebb_area_kick(mm, slot_area(slots.first));
	ebb_cleaner_work(domain, slot_area(slots.first), slots.count);
	return slots.count;
}

static place_t conclude_swap_write(struct batch *batch, struct page *page)
{
	const struct request *request = batch->context;
	swap_slot_t slot = request->slots.first + batch->position;

	if (!request->error && page_is(page, PAGE_ORPHAN | PAGE_DIRTY))
		ebb_slot_free(batch->mm, slot);
	else if (!request->error)
		ebb_page_set_slot(page, slot, request->checksums[batch->position]);
	return ebb_write_conclude(page, !request->error);
}

static void finish_write(struct domain *domain, struct request *request)
{
	struct ebb *mm = domain->mm;
	struct batch batch;

	return_copies(request);
	ebb_request_account(request);
	batch_init(&batch, mm, request);
	for (unsigned i = 0; i < request->slots.count; i++)
		ebb_batch_add_busy(&batch, request->pages[i]);
	ebb_batch_visit(&batch, conclude_swap_write);
	ebb_slots_written(mm, &request->slots, !request->error);
	if (request->slots.doubtful)
		relaxed_sub(pageout_of(domain)->doubtful, request->slots.count);
	if (!request->error)
		relaxed_store(mm->transit->written_ns, now_ns(mm));
	ebb_request_retire(request);
}

void ebb_pageout_finish(struct domain *domain)
{
	struct request *next = ebb_requests_take(&pageout_of(domain)->completed);

	while (next) {
		struct request *request = next;

		next = request->next;
		finish_write(domain, request);
		request->next = pageout_of(domain)->idle;
		pageout_of(domain)->idle = request;
	}
}
