#include "evict.h"

#include "../object/batch.h"
#include "../object/resident.h"
#include "../object/reverse_map.h"
#include "../support/counters.h"
#include "../swap/area.h"
#include "daemon.h"
#include "limit_hooks.h"
#include "refault.h"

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

	page_stamp(mm, page);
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
		page_stamp(mm, page);
		ebb_queue_move(mm, page, policy(mm)->admit(page));
		if (slot_is_wanted_back(page))
			ebb_page_dirty(page);
	} else if (first_use && !page_is(page, PAGE_LOCKED)) {
		place_t place = policy(mm)->admit(page);

		page_stamp(mm, page);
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
	set_clock_advance(set_of(mm, page), 1);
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
	ebb_page_withdraw(page, ebb_shadow_make(page));
	return QUEUE_FREE;
}

void ebb_page_deactivate(struct page *page)
{
	struct ebb *mm = page->object->mm;

	if (queue_is_active(page_queue(page)))
		count(mm, deactivations, 1);
	ebb_page_test_and_clear_referenced(page);
	relaxed_store(page->use, 0);
	relaxed_store(page->stamp, set_clock(set_of(mm, page)) - LONG_AGO);
	ebb_queue_move(mm, page, QUEUE_INACTIVE | AT_HEAD);
}

struct scan {
	const struct set *set; /* that needs the frames */
	bool is_last_resort;
	struct harvest harvest;
};

/* Where a victim goes next. */
static place_t judge(struct batch *batch, struct page *page)
{
	const struct limit_hooks *limits = limit_hooks(batch->mm);
	struct scan *scan = batch->context;
	place_t place;

	if ((!scan->is_last_resort && ebb_page_test_and_clear_referenced(page)) || page->pins)
		return ebb_page_keep(page);
	if (limits && limits->spares(scan->set, page, scan->is_last_resort, &place))
		return place;
	place = ebb_page_evict(page);
	++*(place == QUEUE_CACHE ? &scan->harvest.clean : &scan->harvest.dirty);
	return place;
}

/* Returns how many pages it has visited. */
static unsigned visit_end(struct set *set, struct victims end, unsigned count, visitor_fn *visit,
                          void *context)
{
	struct batch batch;

	batch_init(&batch, set->mm, context);
	ebb_batch_pick_in_set(&batch, set, end.queue, end.at_head, count);
	count = batch.count;
	ebb_batch_visit(&batch, visit);
	return count;
}

static struct victims head_of(enum queue_id queue)
{
	return (struct victims){.queue = queue, .at_head = true};
}

struct harvest ebb_evict_unused(struct set *set, struct set *member, struct victims victims,
                                unsigned count)
{
	struct scan scan = {.set = set};

	scan.harvest.examined = visit_end(member, victims, count, judge, &scan);
	count_scanned(member, scan.harvest.examined);
	return scan.harvest;
}

void ebb_evict_regardless(struct set *set, struct set *member, enum queue_id queue, unsigned count)
{
	struct scan scan = {.set = set, .is_last_resort = true};

	count_scanned(member, visit_end(member, head_of(queue), count, judge, &scan));
}

static place_t reclaim(struct batch *batch, struct page *page)
{
	(void)batch;
	return ebb_page_reclaim(page);
}

/* Taking from the longest cache leaves each member's victims a while in which to be rescued. */
bool ebb_cache_reclaim(struct set *set, unsigned count)
{
	struct set *longest = NULL;
	uint32_t most = 0;

	for_each_member(member, set) {
		uint32_t length = set_length(member, QUEUE_CACHE, QUEUE_CACHE);

		if (length > most) {
			longest = member;
			most = length;
		}
	}
	if (longest)
		visit_end(longest, head_of(QUEUE_CACHE), count, reclaim, NULL);
	return longest;
}

static place_t to_first_of_kind(struct batch *batch, struct page *page)
{
	(void)batch;
	return queue_is_active(page_queue(page)) ? QUEUE_ACTIVE : QUEUE_INACTIVE;
}

void ebb_queues_suit_policy(struct set *set, const struct policy *in_use)
{
	for (enum queue_id queue = QUEUE_ACTIVE; queue < QUEUE_LAUNDRY; queue++) {
		bool is_foreign = queue_is_active(queue)
		                          ? queue - QUEUE_ACTIVE > in_use->more_active
		                          : queue - QUEUE_INACTIVE > in_use->more_inactive;

		while (is_foreign && set_length(set, queue, queue) && policy(set->mm) == in_use)
			visit_end(set, head_of(queue), BATCH_SIZE, to_first_of_kind, NULL);
	}
}
