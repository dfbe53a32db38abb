#include "hindsight.h"

#include "../object/object.h"
#include "../object/pool_hooks.h"

/* A memory is a standing and, below it, the time of the page's last use. */
#define TIME_BITS 27
#define TIME_MASK ((1u << TIME_BITS) - 1)

/* The uses that were seen, up to this many; or one of the two below. */
#define STANDING_MOST_USES   (USE_PROVEN + PROVEN_RANKS - 1)
#define STANDING_PASSED_UP   (STANDING_MOST_USES + 1)
#define STANDING_PASSED_DOWN (STANDING_MOST_USES + 2)

/* Longer times, in multiples of RAM, are all alike. */
#define LONGEST_TURNOVERS 16

/* A page of a heap that returns within this many has its uses counted as before. */
#define REMEMBERED_TURNOVERS 4

/* A page of a file costs about a third of a heap's: it is read in a run, and is not written. */
#define HEAP_COST 3

#define LEAST_PATIENCE 16
#define FUTILE_SHARE   (SHARE_ALL / 8 * 7)

/* A file page that is used again vouches for two new ones, up to this share of RAM. */
#define CREDIT_PER_REUSE 2
#define CREDIT_SHARE     8

/* Running means cover about 2^this samples. */
#define LAP_MEMORY      7
#define WASTE_MEMORY    8
#define RELIEF_MEMORY   10
#define REPRIEVE_MEMORY 2
#define PARDON_MEMORY   12 /* other reads lower the waste too, so that readahead is tried again */

void ebb_hindsight_init(struct ebb *mm)
{
	*mm->hindsight = (struct hindsight){
		.lap = mm->frames,
		.patience = {LEAST_PATIENCE, LEAST_PATIENCE},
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

static void change_patience(struct ebb *mm, bool of_files, uint32_t more, uint32_t less)
{
	uint32_t *patience = &mm->hindsight->patience[of_files];

	relaxed_store(*patience, clamp32(excess32(relaxed_load(*patience) + more, less),
	                                 LEAST_PATIENCE, mm->frames));
}

/*
 * If other pages turn out staler than a stream's, the stream was a loop that fits, and dropping its
 * first lap was a mistake. The next stream gets longer to show that it does not fit.
 */
void ebb_hindsight_evicted(struct ebb *mm, enum queue_id queue, struct harvest harvest,
                           bool beside_loop)
{
	uint32_t pages = harvest.clean + harvest.dirty;
	bool of_files = relaxed_load(mm->hindsight->loop_is_file);

	if (queue == QUEUE_PASSED) {
		change_patience(mm, of_files, 0, pages / 2);
		return;
	}
	if (beside_loop) {
		change_patience(mm, of_files, 2 * pages, 0);
	} else {
		change_patience(mm, false, 0, pages / 16);
		change_patience(mm, true, 0, pages / 16);
	}
	if (harvest.examined)
		approach(&mm->hindsight->reprieves,
		         SHARE_ALL / harvest.examined * (harvest.examined - pages),
		         REPRIEVE_MEMORY);
}

void ebb_hindsight_file_came(struct ebb *mm)
{
	uint32_t *credit = &mm->hindsight->file_credit;

	relaxed_store(*credit, excess32(relaxed_load(*credit), 1));
}

void ebb_hindsight_file_reused(struct ebb *mm)
{
	uint32_t *credit = &mm->hindsight->file_credit;

	relaxed_store(*credit,
	              min32(relaxed_load(*credit) + CREDIT_PER_REUSE, mm->frames / CREDIT_SHARE));
}

static uint32_t *waste_of(const struct ebb_object *object)
{
	return &object->mm->hindsight->waste[object_is_file(object)];
}

uint32_t ebb_hindsight_waste(const struct ebb_object *object)
{
	return relaxed_load(*waste_of(object));
}

static unsigned standing_of(const struct page *page)
{
	if (page_is(page, PAGE_STREAMED))
		return page_is(page, PAGE_DESCENDING) ? STANDING_PASSED_DOWN : STANDING_PASSED_UP;
	return min32(page->use, STANDING_MOST_USES);
}

uint32_t ebb_hindsight_remember(struct page *page)
{
	struct ebb *mm = page->object->mm;
	unsigned quarter_of_ram = 29 - (unsigned)__builtin_clz(mm->frames);

	if (page_is(page, PAGE_AHEAD)) {
		uint32_t waste = ebb_hindsight_waste(page->object) + (SHARE_ALL >> WASTE_MEMORY);

		relaxed_store(*waste_of(page->object), min32(waste, SHARE_ALL));
	}
	if (!page_is(page, PAGE_STREAMED)) {
		approach(&mm->hindsight->futility, page_is(page, PAGE_RETURNED) ? SHARE_ALL : 0,
		         quarter_of_ram);
		approach(&mm->hindsight->reach, min32(eviction_clock(mm) - page->stamp, mm->frames),
		         LAP_MEMORY);
	}
	return standing_of(page) << TIME_BITS | (page->stamp & TIME_MASK);
}

/* What the return of a loop's page says of its lap. */
static uint32_t lap_from(const struct page *page, unsigned standing, uint32_t interval, int heading)
{
	struct ebb *mm = page->object->mm;

	/* A stream that has turned round meets its newest pages first. */
	if (standing == (heading < 0 ? STANDING_PASSED_UP : STANDING_PASSED_DOWN))
		return max32(interval, relaxed_load(mm->hindsight->lap));
	/* A file that can never fit displaces a heap only when the reads saved would pay for it. */
	if (object_is_file(page->object))
		return interval > mm->frames ? interval * HEAP_COST : interval;
	if (standing <= STANDING_MOST_USES)
		return max32(interval, relaxed_load(mm->hindsight->spared_age));
	return interval;
}

/* Makes a page one to be dropped once it has been used. */
static void mark_streamed(struct page *page, unsigned standing, uint32_t interval, int heading)
{
	approach(&page->object->mm->hindsight->lap, lap_from(page, standing, interval, heading),
	         LAP_MEMORY);
	relaxed_store(page->object->mm->hindsight->loop_is_file, object_is_file(page->object));
	page_set(page, heading < 0 ? PAGE_STREAMED | PAGE_DESCENDING : PAGE_STREAMED);
}

/*
 * Whether a returning page belongs to a loop. A stream shows it. A loop in no order, as round a
 * linked list, shows only in that nearly every page comes back, late, for a single use.
 */
static bool is_in_loop(const struct page *page, bool was_passed, uint32_t interval, int heading)
{
	struct ebb *mm = page->object->mm;
	struct hindsight *hindsight = mm->hindsight;
	uint32_t length = heading < 0 ? -(uint32_t)heading : (uint32_t)heading;
	bool soon = interval < mm->frames / 4;

	if (length)
		return was_passed ||
		       length > relaxed_load(hindsight->patience[object_is_file(page->object)]);
	if (soon)
		approach(&hindsight->futility, 0, RELIEF_MEMORY);
	return !soon && relaxed_load(hindsight->futility) > FUTILE_SHARE;
}

void ebb_hindsight_returned(struct page *page, uint32_t memory, int heading)
{
	struct ebb *mm = page->object->mm;
	bool is_file = object_is_file(page->object);
	unsigned standing = memory >> TIME_BITS;
	bool was_passed = standing > STANDING_MOST_USES;
	uint32_t interval =
		min32((eviction_clock(mm) - memory) & TIME_MASK, LONGEST_TURNOVERS * mm->frames);
	bool remembered = interval < (is_file ? 1 : REMEMBERED_TURNOVERS) * mm->frames;

	page_set(page, PAGE_RETURNED);
	approach(waste_of(page->object), 0,
	         page_is(page, PAGE_AHEAD) ? WASTE_MEMORY : PARDON_MEMORY);
	if (is_file && remembered && standing == 1)
		ebb_hindsight_file_reused(mm);
	if (is_in_loop(page, was_passed, interval, heading))
		mark_streamed(page, standing, interval, heading);
	else if (remembered)
		relaxed_store(page->use, was_passed ? 1 : standing);
	if (pool_hooks(mm))
		pool_hooks(mm)->refault(
			page,
			excess32(interval, was_passed ? 0 : relaxed_load(mm->hindsight->reach)));
}
