#include "hindsight.h"

#include "../object/object.h"

/* A memory is a standing and, below it, a time. */
#define TIME_BITS 28
#define TIME_MASK ((1u << TIME_BITS) - 1)

/* Longer times, in multiples of RAM, are all alike. */
#define LONGEST_TURNOVERS 16

/* A refault is regretted if this share more of RAM would have avoided it. */
#define REGRET_SHARE 8

#define LEAST_PATIENCE 16

/* Probation starts as a quarter of a proven page's time. */
#define SEVERITY_FIRST (4 * SEVERITY_NONE)
#define SEVERITY_MOST  (8 * SEVERITY_NONE)

#define FUTILE_SHARE (SHARE_ALL / 8 * 7)

/* Running means cover about 2^this samples. */
#define LAP_MEMORY    7
#define WASTE_MEMORY  8
#define PARDON_MEMORY 12 /* other reads lower the waste too, so that readahead is tried again */
#define RELIEF_MEMORY 10

void ebb_hindsight_init(struct ebb *mm)
{
	*mm->hindsight = (struct hindsight){
		.lap = mm->frames,
		.patience = LEAST_PATIENCE,
		.severity = SEVERITY_FIRST,
	};
}

/* Moves a running mean towards `sample`. */
static void approach(uint32_t *mean, uint32_t sample, unsigned memory)
{
	uint32_t old = relaxed_load(*mean);
	uint32_t gap = sample > old ? sample - old : old - sample;
	uint32_t step = (gap + (1u << memory) - 1) >> memory;

	relaxed_store(*mean, sample > old ? old + step : old - step);
}

static void change_patience(struct ebb *mm, uint32_t more, uint32_t less)
{
	uint32_t patience = excess32(relaxed_load(mm->hindsight->patience) + more, less);

	relaxed_store(mm->hindsight->patience, clamp32(patience, LEAST_PATIENCE, mm->frames));
}

void ebb_hindsight_dropped(struct ebb *mm, uint32_t pages)
{
	change_patience(mm, 0, pages / 2);
}

/*
 * If old pages turn out staler than a stream's, the stream was a loop that fits, and dropping its
 * first lap was a mistake. The next stream gets longer to show that it does not fit.
 */
void ebb_hindsight_aged_out(struct ebb *mm, uint32_t pages, uint32_t age, bool instead)
{
	if (!pages)
		return;
	relaxed_store(mm->hindsight->reach, min32(age, LONGEST_TURNOVERS * mm->frames));
	if (instead)
		change_patience(mm, 2 * pages, 0);
	else
		change_patience(mm, 0, pages / 16);
}

/* Whether a clearly larger share of the evictions of `a` than of `b` has been regretted. */
static bool regrets_more(const struct hindsight *hindsight, enum standing a, enum standing b,
                         uint32_t noise)
{
	uint64_t of_a = (uint64_t)excess32(relaxed_load(hindsight->regretted[a]), noise) *
	                (relaxed_load(hindsight->evicted[b]) + noise);
	uint64_t of_b = (uint64_t)relaxed_load(hindsight->regretted[b]) *
	                (relaxed_load(hindsight->evicted[a]) + noise);

	return of_a > of_b + of_b / 8;
}

static void fade(uint32_t *count)
{
	relaxed_store(*count, relaxed_load(*count) / 2);
}

/* Eviction is in balance when the victims of either standing are as likely to come back. */
static void review_severity(struct ebb *mm)
{
	struct hindsight *hindsight = mm->hindsight;
	uint32_t severity = relaxed_load(hindsight->severity);
	uint32_t noise = 2 + mm->frames / 2048;

	if (regrets_more(hindsight, STANDING_PROBATION, STANDING_PROVEN, noise))
		severity -= severity / 4;
	else if (regrets_more(hindsight, STANDING_PROVEN, STANDING_PROBATION, noise))
		severity += severity / 4;
	relaxed_store(hindsight->severity, clamp32(severity, SEVERITY_NONE, SEVERITY_MOST));
	for (unsigned standing = 0; standing <= STANDING_PROVEN; standing++) {
		fade(&hindsight->evicted[standing]);
		fade(&hindsight->regretted[standing]);
	}
}

static uint32_t *waste_of(const struct ebb_object *object)
{
	return &object->mm->hindsight->waste[object_is_file(object)];
}

uint32_t ebb_hindsight_waste(const struct ebb_object *object)
{
	return relaxed_load(*waste_of(object));
}

static enum standing standing_of(const struct page *page)
{
	if (page_is(page, PAGE_STREAMED))
		return page_is(page, PAGE_DESCENDING) ? STANDING_PASSED_DOWN : STANDING_PASSED_UP;
	return page->use < USE_PROVEN ? STANDING_PROBATION : STANDING_PROVEN;
}

static void note_eviction(struct ebb *mm, enum standing standing, bool had_returned)
{
	struct hindsight *hindsight = mm->hindsight;
	unsigned half_of_ram = 30 - (unsigned)__builtin_clz(mm->frames);
	bool futile = standing == STANDING_PROBATION && had_returned;

	approach(&hindsight->futility, futile ? SHARE_ALL : 0, half_of_ram);
	if (relaxed_add(hindsight->evicted[standing], 1) > mm->frames / REGRET_SHARE)
		review_severity(mm);
}

uint32_t ebb_hindsight_remember(struct page *page)
{
	struct ebb *mm = page->object->mm;
	enum standing standing = standing_of(page);

	if (page_is(page, PAGE_AHEAD)) {
		uint32_t waste = ebb_hindsight_waste(page->object) + (SHARE_ALL >> WASTE_MEMORY);

		relaxed_store(*waste_of(page->object), min32(waste, SHARE_ALL));
	}
	if (standing <= STANDING_PROVEN)
		note_eviction(mm, standing, page_is(page, PAGE_RETURNED));
	return standing << TIME_BITS | (eviction_clock(mm) & TIME_MASK);
}

/* Makes a page one to be dropped once it has been used, and learns the lap from it. */
static void mark_streamed(struct page *page, enum standing standing, uint32_t distance, int heading)
{
	struct hindsight *hindsight = page->object->mm->hindsight;
	enum standing same_way = heading < 0 ? STANDING_PASSED_DOWN : STANDING_PASSED_UP;
	uint32_t interval = distance;

	/*
	 * On its first lap a loop displaces nobody, since the resident pages may be its own. And a
	 * stream that has turned round meets its newest pages first, which says nothing of laps.
	 */
	if (standing <= STANDING_PROVEN)
		interval += min32(
			max32(relaxed_load(hindsight->reach), relaxed_load(hindsight->tenure)),
			LONG_AGO);
	else if (standing != same_way)
		interval = max32(interval, relaxed_load(hindsight->lap));
	approach(&hindsight->lap, interval, LAP_MEMORY);
	page_set(page, heading < 0 ? PAGE_STREAMED | PAGE_DESCENDING : PAGE_STREAMED);
}

/*
 * Whether a returning page belongs to a loop. A stream shows it. A loop in no order, as round a
 * linked list, shows only in that nearly every page comes back, late, for a single use.
 */
static bool is_in_loop(struct hindsight *hindsight, bool was_passed, bool soon, int heading)
{
	uint32_t length = heading < 0 ? -(uint32_t)heading : (uint32_t)heading;

	if (length)
		return was_passed || length > relaxed_load(hindsight->patience);
	if (soon)
		approach(&hindsight->futility, 0, RELIEF_MEMORY);
	return !soon && relaxed_load(hindsight->futility) > FUTILE_SHARE;
}

void ebb_hindsight_returned(struct page *page, uint32_t memory, int heading)
{
	struct ebb *mm = page->object->mm;
	struct hindsight *hindsight = mm->hindsight;
	enum standing standing = memory >> TIME_BITS;
	bool was_passed = standing > STANDING_PROVEN;
	uint32_t distance =
		min32((eviction_clock(mm) - memory) & TIME_MASK, LONGEST_TURNOVERS * mm->frames);
	bool soon = distance < mm->frames / REGRET_SHARE;

	page_set(page, PAGE_RETURNED);
	approach(waste_of(page->object), 0,
	         page_is(page, PAGE_AHEAD) ? WASTE_MEMORY : PARDON_MEMORY);
	if (soon && !was_passed)
		relaxed_add(hindsight->regretted[standing], 1);

	if (is_in_loop(hindsight, was_passed, soon, heading))
		mark_streamed(page, standing, distance, heading);
	else if (!was_passed &&
	         distance + relaxed_load(hindsight->reach) < relaxed_load(hindsight->tenure))
		relaxed_store(page->use,
		              USE_PROVEN - 1); /* it is used more often than some proven page */
}
