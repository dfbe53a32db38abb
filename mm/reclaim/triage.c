#include "triage.h"

#include "../frame/content.h"
#include "../object/batch.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "laundry.h"

/* After this many clusters of unswappable pages in a row, nothing is expected of the rest. */
#define CLUSTERS_TO_GIVE_UP 2

/* One look at the head of the laundry. */
struct round {
	struct laundry *laundry;
	const struct pool_hooks *pool;
	bool has_swap, has_cleaned;
	struct triage result;
};

static place_t cleaned(struct round *round, struct page *page)
{
	ebb_page_clean(page);
	page_unset(page, PAGE_TO_DEVICE);
	count(page->object->mm, laundered, 1);
	relaxed_store(round->laundry->unswappable, 0);
	round->has_cleaned = true;
	round->result.pages++;
	return QUEUE_CACHE;
}

/* Those that only lack room go to the head, where they are the first to be recalled. */
static place_t set_aside(struct round *round, struct page *page)
{
	relaxed_store(round->laundry->unswappable,
	              min32(round->laundry->unswappable + 1, UINT16_MAX));
	round->result.pages++;
	return page_is(page, PAGE_TO_DEVICE) ? QUEUE_UNSWAPPABLE : QUEUE_UNSWAPPABLE | AT_HEAD;
}

static place_t offer(struct batch *batch, struct page *page)
{
	struct round *round = batch->context;

	if (ebb_page_is_zero(batch->mm, page)) {
		count(batch->mm, zero_pages, 1);
		return cleaned(round, page);
	}
	if (round->result.wait || (round->has_swap && page_is(page, PAGE_TO_DEVICE)))
		return STAY;
	switch (round->pool ? round->pool->store(page) : STORE_NO_ROOM) {
	case STORE_DONE:
		return cleaned(round, page);
	case STORE_REJECTED:
		page_set(page, PAGE_TO_DEVICE);
		return round->has_swap ? STAY : set_aside(round, page);
	case STORE_NO_ROOM:
		/* The next round may find frames among the pages that this one has cleaned. */
		round->result.wait = round->has_cleaned;
		if (round->has_swap || round->has_cleaned)
			return STAY;
		page_unset(page, PAGE_TO_DEVICE);
		return set_aside(round, page);
	case STORE_KEEP:
		page_stamp(batch->mm, page);
		round->result.pages++;
		return QUEUE_INACTIVE;
	default:
		round->result.wait = true;
		return STAY;
	}
}

struct triage ebb_triage(struct domain *domain)
{
	struct round round = {
		.laundry = laundry_of(domain),
		.pool = pool_hooks(domain->mm),
		.has_swap = relaxed_load(domain->mm->swap->writable),
	};
	struct batch batch;

	if (round.pool)
		round.pool->prepare(domain);
	batch_init(&batch, domain->mm, &round);
	ebb_batch_pick(&batch, domain, QUEUE_LAUNDRY, true, domain->cluster);
	ebb_batch_visit(&batch, offer);
	return round.result;
}

uint32_t ebb_triage_expected(const struct domain *domain)
{
	return relaxed_load(laundry_of(domain)->unswappable) < CLUSTERS_TO_GIVE_UP * domain->cluster
	               ? queue_length(domain, QUEUE_LAUNDRY)
	               : 0;
}

struct recall {
	uint32_t slots; /* that are free, and not spoken for */
	bool has_room;
};

static place_t recall_page(struct batch *batch, struct page *page)
{
	struct recall *recall = batch->context;

	if (recall->slots)
		recall->slots--;
	else if (!recall->has_room || page_is(page, PAGE_TO_DEVICE))
		return STAY;
	return QUEUE_LAUNDRY | AT_HEAD;
}

void ebb_unswappable_recall(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	uint32_t waiting = queue_length(domain, QUEUE_LAUNDRY);
	struct recall recall;
	struct batch batch;

	if (!queue_length(domain, QUEUE_UNSWAPPABLE) || waiting >= domain->cluster)
		return;
	recall.slots = excess32(relaxed_load(mm->swap->writable), waiting);
	recall.has_room = pool_hooks(mm) && pool_hooks(mm)->can_store(mm);
	if (!recall.slots && !recall.has_room)
		return;
	batch_init(&batch, mm, &recall);
	ebb_batch_pick(&batch, domain, QUEUE_UNSWAPPABLE, true, domain->cluster);
	ebb_batch_visit(&batch, recall_page);
}
