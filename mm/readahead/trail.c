#include "trail.h"

#include "../object/account.h"
#include "../reclaim/refault.h"

/*
 * A run's trail fades once this share of the frames has been evicted. So the more runs there are at
 * once, the shorter are their trails, and what is read ahead for them all still fits.
 */
#define RUN_HORIZON_SHARE 4

#define SHORTEST_RUN 6
#define LONGEST_RUN  256

/* A long trail that nears the horizon is taken for the end of a run so many times as long. */
#define FADED_RATIO 3

/* A scan of records that are a little larger than a page passes over one page now and then. */
#define STEPS_PER_GAP 4

/* A run that is still going made its last step far more lately than its first. */
#define RUNNING_RATIO 3

/* A drift has used so many separate places among the pages behind, too lately for chance. */
#define DRIFT_PLACES        4
#define DRIFT_PAGES         32
#define DRIFT_HORIZON_SHARE 32

#define NO_TRACE UINT32_MAX

/* How long ago a page was last used. One in RAM counts only if it has been used once. */
static ALWAYS_INLINE uint32_t trace_age(const struct view *view, const struct set *set,
                                        page_index_t index)
{
	const struct record *record = view_record(view, index);
	const struct page *page = record_page(view->object->mm, record);

	if (!page)
		return record && record->where & RECORD_EVICTED
		               ? ebb_shadow_age(set, record->where & RECORD_PAYLOAD)
		               : NO_TRACE;

	/* One that was mapped ahead may have been used without a fault. */
	if (page_is(page, PAGE_UNUSED) && !page_is(page, PAGE_MAPPED))
		return NO_TRACE;
	if (object_is_file(view->object) ? relaxed_load(page->use) > 1
	                                 : !page_is(page, PAGE_REFAULTED))
		return NO_TRACE;
	return set_clock(set) - relaxed_load(page->stamp);
}

uint32_t ebb_trail_length(const struct miss *miss, int32_t step)
{
	const struct set *set = view_set(miss->view);
	struct stride back = miss_onwards(miss, -step, LONGEST_RUN);
	uint32_t horizon = set_home_frames(set) / RUN_HORIZON_SHARE;
	uint32_t found = 0, nearest = 0, oldest = 0;

	for (uint32_t i = 0; i < back.count && i - found <= 1 + found / STEPS_PER_GAP; i++) {
		uint32_t age = trace_age(miss->view, set, stride_at(&back, i));

		/* After a leap in age comes an earlier run. The clock moves a cluster at a time. */
		if (age >= horizon || (found && age > 2 * oldest + set_cluster(set)))
			continue;
		if (!found++)
			nearest = age;
		oldest = max32(oldest, age);
	}
	if (found < SHORTEST_RUN || nearest > oldest / RUNNING_RATIO)
		return 0;
	return oldest > horizon / 2 && found > 2 * SHORTEST_RUN ? FADED_RATIO * found : found;
}

static uint32_t places_behind(const struct miss *miss, int32_t direction, int32_t known_step)
{
	struct stride back = miss_onwards(miss, -direction, DRIFT_PAGES);
	const struct set *set = view_set(miss->view);
	uint32_t horizon = set_home_frames(set) / DRIFT_HORIZON_SHARE;
	uint32_t places = 0;
	bool was_used = true;

	for (uint32_t i = 0; i < back.count; i++) {
		bool is_used = trace_age(miss->view, set, stride_at(&back, i)) < horizon;

		places += is_used && !was_used && (!known_step || (int32_t)(i + 1) % known_step);
		was_used = is_used;
	}
	return places;
}

int32_t ebb_trail_drift(const struct miss *miss, int32_t known_step)
{
	if (places_behind(miss, 1, known_step) >= DRIFT_PLACES)
		return 1;
	return places_behind(miss, -1, known_step) >= DRIFT_PLACES ? -1 : 0;
}
