#include "pageout.h"

#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/page_io.h"
#include "../object/resident.h"
#include "hooks.h"

uint32_t ebb_pageout_writing(const struct domain *domain)
{
	return excess32(queue_length(domain, QUEUE_WRITING),
	                relaxed_load(pageout_of(domain)->doubtful));
}

struct cluster {
	struct page *pages[EBB_MAX_CLUSTER];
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
		ebb_frame_set_return(request->copies);
	request->copies = NULL;
}

/*
 * Fills a request, whose slots are allocated, and gives back those that are left over. A program
 * may go on using a page while it is written, so what gets encrypted is a copy.
 */
static void fill_request(struct domain *domain, struct request *request, enum queue_id queue,
                         bool anywhere)
{
	struct ebb *mm = domain->mm;
	struct cluster cluster;
	struct batch batch;

	cluster.count = 0;
	cluster.limit = request->slots.count;
	if (request->slots.encrypted) {
		request->copies = encryption_hooks(mm)->take_copies(domain);
		cluster.limit = request->copies ? min32(cluster.limit, request->copies->count) : 0;
	}
	if (cluster.limit) {
		batch_init(&batch, mm, &cluster);
		ebb_batch_pick(&batch, domain, queue, true, anywhere ? cluster.limit : 1);
		ebb_batch_visit(&batch, anywhere ? take_page : take_neighbours);
	}
	if (!cluster.count)
		return_copies(request);
	if (cluster.count < request->slots.count)
		ebb_slots_shorten(mm, &request->slots, cluster.count);
	for (unsigned i = 0; i < cluster.count; i++) {
		struct page *page = cluster.pages[i];

		request->pages[i] = (struct transfer){page, request->slots.first + i,
		                                      ebb_page_checksum(mm, page)};
		if (request->copies)
			ebb_page_copy(mm, request->copies->frames[i], page);
		request->frames[i] =
			page_frame(mm, request->copies ? request->copies->frames[i] : page);
	}
}

static unsigned start_write(struct domain *domain, enum queue_id queue, uint32_t wanted,
                            bool anywhere)
{
	struct ebb *mm = domain->mm;
	struct pageout *pageout = pageout_of(domain);
	struct request *request = pageout->idle;
	struct slot_run slots;

	if (!request)
		return 0;
	request->slots = ebb_slots_alloc(mm, min32(wanted, queue_length(domain, queue)));
	if (request->slots.count)
		fill_request(domain, request, queue, anywhere);
	slots = request->slots;
	if (!slots.count)
		return 0;
	if (slots.doubtful)
		relaxed_add(pageout->doubtful, slots.count);
	pageout->idle = request->next;
	ebb_request_submit(request);
	ebb_area_kick(mm, slot_area(slots.first));
	if (compaction_hooks(mm))
		compaction_hooks(mm)->wrote(domain, &slots);
	return slots.count;
}

unsigned ebb_pageout_start(struct domain *domain, uint32_t wanted, bool anywhere)
{
	return start_write(domain, QUEUE_LAUNDRY, wanted, anywhere);
}

static place_t conclude(struct batch *batch, struct page *page)
{
	const struct request *request = batch->context;
	const struct transfer *transfer = &request->pages[batch->position];

	if (!request->error && page_is(page, PAGE_ORPHAN | PAGE_DIRTY))
		ebb_slot_free(batch->mm, transfer->slot);
	else if (!request->error)
		ebb_page_set_slot(page, transfer->slot, transfer->checksum);
	return ebb_write_conclude(page, !request->error);
}

static void make_idle(struct request *request)
{
	request->next = pageout_of(request->laundry)->idle;
	pageout_of(request->laundry)->idle = request;
}

static void write_done(struct request *request)
{
	struct batch batch;

	return_copies(request);
	batch_init(&batch, request->mm, request);
	for (unsigned i = 0; i < request->slots.count; i++)
		ebb_batch_add_busy(&batch, request->pages[i].page);
	ebb_batch_visit(&batch, conclude);
	if (request->slots.doubtful)
		relaxed_sub(pageout_of(request->laundry)->doubtful, request->slots.count);
	ebb_request_retire(request);
	make_idle(request);
}

void ebb_pageout_finish(struct domain *domain)
{
	ebb_requests_finish(&pageout_of(domain)->completed);

	/* Pages are unswappable while every area is broken, but one of them may work again. */
	if (queue_length(domain, QUEUE_UNSWAPPABLE) && !relaxed_load(domain->mm->swap->writable))
		start_write(domain, QUEUE_UNSWAPPABLE, 1, true);
}

void ebb_pageout_init(struct domain *domain)
{
	for (unsigned i = 0; i < PAGEOUT_REQUESTS; i++) {
		struct request *request =
			ebb_request_alloc(domain->mm, domain->cluster, domain->cluster);

		require(domain->mm, request);
		request->laundry = domain;
		request->done = write_done;
		make_idle(request);
	}
}
