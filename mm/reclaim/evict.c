#include "evict.h"

#include "../object/batch.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "daemon.h"
#include "floor.h"
#include "policy.h"

/* Whether a resident page's copy costs more than the write that it may save. */
static bool slot_is_wanted_back(struct page *page)
{
	return page_is(page, PAGE_HAS_SLOT) &&
	       (view_record(ebb_page_view(page), page->index)->slot & SLOT_IN_POOL ||
	        ebb_swap_is_tight(page->object->mm));
}

place_t ebb_page_keep(struct page *page)
{
	struct ebb *mm = page->object->mm;
	place_t place = policy(mm)->referenced(page);

	if (queue_is_active(place) && !queue_is_active(page_queue(page)))
		count(mm, reactivations, 1);
	else if (!queue_is_active(place) && queue_is_active(page_queue(page)))
		count(mm, deactivations, 1);
	if (page_is(page, PAGE_HAS_SLOT) && ebb_swap_is_tight(mm))
		ebb_page_dirty(page);
	return place;
}

void ebb_page_touch(struct page *page)
{
	struct ebb *mm = page->object->mm;
	bool first_use = page_is(page, PAGE_UNUSED);

	page_unset(page, PAGE_UNUSED | PAGE_AHEAD | PAGE_TO_DEVICE);
	if (page_evicted(page)) {
		count(mm, reactivations, 1);
		ebb_queue_move(mm, page, policy(mm)->rescued(page));
		if (slot_is_wanted_back(page))
			ebb_page_dirty(page);
	} else if (first_use && !page_is(page, PAGE_LOCKED)) {
		place_t place = policy(mm)->admit(page);

		if (place != page_queue(page))
			ebb_queue_move(mm, page, place);
	}
}

place_t ebb_page_evict(struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (page->object->is_locked) {
		page_set(page, PAGE_LOCKED);
		count(mm, locked, 1);
		return QUEUE_NONE;
	}

	/* Unmap first: a write through a live mapping could follow the dirty test. */
	ebb_mappings_remove(page);
	page_unset(page, PAGE_REFERENCED);
	eviction_clock_advance(mm, 1);
	if (queue_is_active(page_queue(page)))
		count(mm, deactivations, 1);
	if (page_is(page, PAGE_DIRTY))
		count(mm, to_laundry, 1);
	else
		count(mm, to_cache, 1);
	return ebb_page_exit_queue(page);
}

place_t ebb_page_reclaim(struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (page->pins)
		return QUEUE_ACTIVE;
	count(mm, reclaimed, 1);
	if (page_is(page, PAGE_AHEAD))
		count(mm, readahead_wasted, 1);
	ebb_page_withdraw(page, policy(mm)->remember(page));
	return QUEUE_FREE;
}

void ebb_page_deactivate(struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (queue_is_active(page_queue(page)))
		count(mm, deactivations, 1);
	ebb_page_test_and_clear_referenced(page);
	relaxed_store(page->use, 0);
	relaxed_store(page->stamp, eviction_clock(mm) - LONG_AGO);
	ebb_queue_move(mm, page, QUEUE_INACTIVE | AT_HEAD);
}

static place_t judge(struct batch *batch, struct page *page)
{
	struct harvest *harvest = batch->context;
	place_t place;

	if (ebb_page_test_and_clear_referenced(page) || page->pins)
		return ebb_page_keep(page);
	if (ebb_floor_shelters(page))
		return QUEUE_SHELTERED;
	place = ebb_page_evict(page);
	++*(place == QUEUE_CACHE ? &harvest->clean : &harvest->dirty);
	return place;
}

struct harvest ebb_evict_unused(struct domain *domain, enum queue_id queue, bool at_head,
                                unsigned count)
{
	struct harvest harvest = {0};
	struct batch batch;

	batch_init(&batch, domain->mm, &harvest);
	ebb_batch_pick(&batch, domain, queue, at_head, count);
	harvest.examined = batch.count;
	relaxed_add(daemon_of(domain)->scanned, batch.count);
	ebb_batch_visit(&batch, judge);
	return harvest;
}

/* Visits the oldest pages of a queue. Returns false if it is empty. */
static bool visit_oldest(struct domain *domain, enum queue_id queue, unsigned count,
                         visitor_fn *visit)
{
	struct batch batch;

	if (!queue_length(domain, queue))
		return false;
	batch_init(&batch, domain->mm, NULL);
	ebb_batch_pick(&batch, domain, queue, true, count);
	ebb_batch_visit(&batch, visit);
	return true;
}

static place_t condemn(struct batch *batch, struct page *page)
{
	relaxed_add(daemon_of(page_domain(batch->mm, page))->scanned, 1);
	if (page->pins)
		return QUEUE_ACTIVE;
	return ebb_floor_shelters(page) ? QUEUE_SHELTERED : ebb_page_evict(page);
}

bool ebb_evict_regardless(struct domain *domain, enum queue_id queue)
{
	return visit_oldest(domain, queue, domain->cluster, condemn);
}

static place_t reclaim(struct batch *batch, struct page *page)
{
	(void)batch;
	return ebb_page_reclaim(page);
}

bool ebb_cache_reclaim(struct domain *domain, unsigned count)
{
	return visit_oldest(domain, QUEUE_CACHE, count, reclaim);
}
