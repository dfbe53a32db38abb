/* Writing anonymous pages to swap. They get their slots only now, so every write is sequential. */
#include "../object/resident.h"
#include "request.h"

/* Cleans a page without a device, if it can: zeros need no copy, and the pool may take the rest. */
static place_t absorb(struct batch *batch, struct page *page)
{
	unsigned *absorbed = batch->context;

	if (ebb_page_is_zero(batch->mm, page))
		count(batch->mm, zero_pages, 1);
	else if (page_is(page, PAGE_TO_DEVICE) || !ebb_pool_store(page))
		return STAY;
	ebb_page_clean(page);
	count(batch->mm, laundered, 1);
	++*absorbed;
	return QUEUE_CACHE;
}

static unsigned absorb_cluster(struct domain *domain)
{
	unsigned absorbed = 0;
	struct batch batch;

	ebb_pool_restock(domain);
	batch_init(&batch, domain->mm, &absorbed);
	ebb_batch_pick(&batch, domain, QUEUE_LAUNDRY, true, domain->cluster);
	ebb_batch_visit(&batch, absorb);
	return absorbed;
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

	cluster->count = ebb_laundry_gather(seed, cluster->limit, cluster->pages);
	for (unsigned i = 0; i < cluster->count; i++)
		ebb_queue_move(batch->mm, cluster->pages[i], ebb_write_begin(cluster->pages[i]));
	return STAY;
}

/* Fills a request, whose slots are allocated, and gives back those that are left over. */
static void fill_request(struct domain *domain, struct request *request)
{
	struct cluster cluster = {.pages = request->pages, .limit = request->slots.count};
	bool anywhere = policy(domain->mm)->gathers_anywhere;
	struct batch batch;

	batch_init(&batch, domain->mm, &cluster);
	ebb_batch_pick(&batch, domain, QUEUE_LAUNDRY, true, anywhere ? cluster.limit : 1);
	ebb_batch_visit(&batch, anywhere ? take_page : take_neighbours);
	if (cluster.count < request->slots.count)
		ebb_slots_trim(domain->mm, &request->slots, cluster.count);
	for (unsigned i = 0; i < cluster.count; i++)
		request->checksums[i] = ebb_page_checksum(domain->mm, request->pages[i]);
}

static unsigned write_to_device(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	struct laundry *laundry = &domain->laundry;
	struct request *request = laundry->idle;
	uint32_t wanted = min32(policy(mm)->targets(domain).cluster, domain->cluster);
	struct slot_run slots;

	request->slots = ebb_slots_alloc(mm, min32(wanted, queue_length(domain, QUEUE_LAUNDRY)));
	if (request->slots.count)
		fill_request(domain, request);
	slots = request->slots;
	if (!slots.count)
		return 0;
	if (slots.doubtful)
		relaxed_add(laundry->doubtful, slots.count);
	laundry->idle = request->next;
	ebb_request_submit(request);
	ebb_area_kick(mm, slot_area(slots.first));
	return slots.count;
}

unsigned ebb_pageout_swap(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	unsigned absorbed = 0;

	if (!queue_length(domain, QUEUE_LAUNDRY))
		return 0;

	/* What is left then waits for company, if the policy lets it, to make a full request. */
	if (policy(mm)->absorbs && relaxed_load(mm->swap.total))
		absorbed = absorb_cluster(domain);
	if (absorbed || !domain->laundry.idle)
		return absorbed;
	return write_to_device(domain);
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

	ebb_request_account(request);
	batch_init(&batch, mm, request);
	for (unsigned i = 0; i < request->slots.count; i++)
		ebb_batch_add_busy(&batch, request->pages[i]);
	ebb_batch_visit(&batch, conclude_swap_write);
	ebb_slots_written(mm, &request->slots, !request->error);
	if (request->slots.doubtful)
		relaxed_sub(domain->laundry.doubtful, request->slots.count);
	if (!request->error)
		relaxed_store(mm->oom.progress_ns, now_ns(mm));
	ebb_request_retire(request);
}

void ebb_pageout_finish(struct domain *domain)
{
	struct request *next = ebb_requests_take(&domain->laundry.completed);

	while (next) {
		struct request *request = next;

		next = request->next;
		finish_write(domain, request);
		request->next = domain->laundry.idle;
		domain->laundry.idle = request;
	}
}
