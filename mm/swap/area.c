#include "area.h"

#include "../frame/domain.h"
#include "../support/upcalls.h"
#include "holes.h"

/* After this many failed writes in a row, an area gets one page now and then, as a probe. */
#define FAILURES_TO_BACK_OFF 8
#define PROBE_INTERVAL_NS    (100 * MILLISECOND_NS)
#define FAILING_TO_BROKEN_NS (2 * SECOND_NS)
/* A failure moves the write position on by this share of the area, to leave a bad patch behind. */
#define FAILURE_LEAP_SHARE 13

#define TIGHT_SHARE 32

void ebb_swap_init(struct ebb *mm)
{
	mm->swap->lock.rank = RANK_LEAF;
	mm->swap->nonces.lock.rank = RANK_LEAF;
}

static bool is_open(struct ebb *mm, const struct area *area)
{
	return (area->state == AREA_ON || area->interrupted) &&
	       ebb_cipher_permits(mm, &area->device);
}

void ebb_swap_recount(struct ebb *mm)
{
	struct swap *swap = mm->swap;
	uint32_t total = 0, used = 0, writable = 0;

	for (const struct area *area = swap->areas; area < &swap->areas[EBB_MAX_AREAS]; area++) {
		total += area->total;
		used += area->used;
		if (is_open(mm, area) && !area->broken)
			writable += area->total - area->used;
	}
	relaxed_store(swap->total, total);
	relaxed_store(swap->used, used);
	relaxed_store(swap->writable, writable);
	swap->changes++;
}

static bool is_backing_off(const struct area *area)
{
	return area->failures >= FAILURES_TO_BACK_OFF;
}

static bool takes_writes(struct ebb *mm, const struct area *area, uint64_t now)
{
	return is_open(mm, area) && area_free_slots(area) &&
	       (!is_backing_off(area) || now >= area->retry_ns);
}

/* About how long the area needs for the writes that it has. */
static uint64_t backlog_ns(const struct area *area)
{
	return area->writes * max64(area->write_ns, 1);
}

/* Of equals, a slow one must not gather all the laundry's requests while a fast one stands idle. */
static bool is_better(const struct area *area, const struct area *other)
{
	if (area->device.priority != other->device.priority)
		return area->device.priority > other->device.priority;
	return backlog_ns(area) < backlog_ns(other);
}

/* The search starts after the last winner, which stripes areas that are alike. */
static struct area *choose_area(struct ebb *mm, uint64_t now)
{
	struct swap *swap = mm->swap;
	struct area *best = NULL;

	for (unsigned step = 1; step <= EBB_MAX_AREAS; step++) {
		struct area *area = &swap->areas[(swap->last_area + step) % EBB_MAX_AREAS];

		if (takes_writes(mm, area, now) && (!best || is_better(area, best)))
			best = area;
	}
	return best;
}

static struct slot_run take_run(struct ebb *mm, struct area *area, unsigned wanted)
{
	struct swap *swap = mm->swap;
	struct slot_run run = {.doubtful = area->broken};
	uint32_t first = 0;

	relaxed_store(swap->last_area, (unsigned)(area - swap->areas));
	run.count = ebb_area_find_run(area, min32(wanted, area->device.max_cluster), &first);
	run.first = swap->last_area << SLOT_AREA_SHIFT | first;
	for (unsigned i = 0; i < run.count; i++)
		ebb_area_mark(area, first + i, true);
	ebb_discard_note_run(area, first, run.count);
	area->used += run.count;
	swap->unrecorded += run.count;
	ebb_swap_recount(mm);
	return run;
}

struct slot_run ebb_slots_alloc(struct ebb *mm, unsigned wanted)
{
	struct slot_run run = {0};
	uint64_t now = now_ns(mm);
	struct area *area;

	ebb_spin_lock(mm, &mm->swap->lock);
	area = choose_area(mm, now);
	if (area) {
		area->retry_ns = now + PROBE_INTERVAL_NS;
		run = take_run(mm, area, is_backing_off(area) ? 1 : wanted);
		run.encrypted = ebb_cipher_applies(mm, &area->device);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (run.encrypted && run.count && !ebb_nonces_renew(mm, run.first, run.count))
		ebb_slots_trim(mm, &run, 0);
	return run;
}

void ebb_slots_trim(struct ebb *mm, struct slot_run *run, unsigned count)
{
	struct area *area = &mm->swap->areas[slot_area(run->first)];
	uint32_t first = slot_page(run->first);

	ebb_nonces_drop(mm, run->first + count, run->count - count);
	ebb_spin_lock(mm, &mm->swap->lock);
	for (unsigned i = count; i < run->count; i++)
		ebb_area_mark(area, first + i, false);
	if (area->cursor == first + run->count)
		area->cursor = first + count;
	area->used -= run->count - count;
	mm->swap->unrecorded -= run->count - count;
	ebb_swap_recount(mm);
	ebb_spin_unlock(mm, &mm->swap->lock);
	run->count = count;
}

/* Retired slots keep their bits, and leave the counts. */
static void retire(struct area *area, unsigned slots, uint64_t now)
{
	area->total -= slots;
	area->used -= slots;
	area->retired += slots;
	area->cursor = (area->cursor + area->pages / FAILURE_LEAP_SHARE) % area->pages;
	if (area->failures++ == 0)
		area->failing_since_ns = now;
	area->broken = is_backing_off(area) && now >= area->failing_since_ns + FAILING_TO_BROKEN_NS;
}

void ebb_area_exclude(struct area *area, uint32_t page)
{
	if (page < area->pages && !ebb_area_is_taken(area, page)) {
		ebb_area_mark(area, page, true);
		area->total--;
	}
}

void ebb_area_cut(struct area *area, uint32_t page)
{
	if (page < area->end) {
		area->total -= ebb_area_take_all(area, page, area->end);
		area->end = page;
	}
	area->failures = 0;
}

void ebb_slots_written(struct ebb *mm, const struct slot_run *run, bool worked)
{
	struct area *area = &mm->swap->areas[slot_area(run->first)];
	uint64_t now = worked ? 0 : now_ns(mm);

	if (!worked)
		ebb_nonces_drop(mm, run->first, run->count);
	ebb_spin_lock(mm, &mm->swap->lock);
	if (worked) {
		area->failures = 0;
		area->broken = false;
	} else {
		retire(area, run->count, now);
	}
	mm->swap->unrecorded -= run->count;
	ebb_swap_recount(mm);
	ebb_spin_unlock(mm, &mm->swap->lock);
}

void ebb_slot_free(struct ebb *mm, swap_slot_t slot)
{
	struct swap *swap = mm->swap;
	struct area *area = &swap->areas[slot_area(slot)];
	bool is_news;

	ebb_nonces_drop(mm, slot, 1);
	ebb_spin_lock(mm, &swap->lock);
	require(mm, ebb_area_is_taken(area, slot_page(slot)));
	ebb_area_mark(area, slot_page(slot), false);
	area->used--;
	relaxed_store(swap->used, swap->used - 1);
	if (is_open(mm, area) && !area->broken)
		relaxed_store(swap->writable, swap->writable + 1);
	swap->changes++;
	is_news = ebb_discard_note_free(mm, slot_area(slot));
	ebb_spin_unlock(mm, &swap->lock);
	if (is_news)
		ebb_upcall_write_done(discarding_domain(mm));
}

bool ebb_slot_is_allocated(struct ebb *mm, swap_slot_t slot)
{
	const struct area *area = &mm->swap->areas[slot_area(slot)];
	bool allocated;

	ebb_spin_lock(mm, &mm->swap->lock);
	allocated = area->state != AREA_OFF && slot_page(slot) < area->pages &&
	            ebb_area_is_taken(area, slot_page(slot));
	ebb_spin_unlock(mm, &mm->swap->lock);
	return allocated;
}

bool ebb_area_hold(struct ebb *mm, unsigned area)
{
	bool is_on;

	ebb_spin_lock(mm, &mm->swap->lock);
	is_on = mm->swap->areas[area].state == AREA_ON;
	mm->swap->areas[area].requests += is_on;
	ebb_spin_unlock(mm, &mm->swap->lock);
	return is_on;
}

void ebb_area_release(struct ebb *mm, unsigned area)
{
	ebb_spin_lock(mm, &mm->swap->lock);
	mm->swap->areas[area].requests--;
	ebb_spin_unlock(mm, &mm->swap->lock);
}

bool ebb_swap_is_crowded(struct ebb *mm)
{
	return relaxed_load(mm->swap->used) > relaxed_load(mm->swap->total) / 2;
}

bool ebb_swap_is_tight(struct ebb *mm)
{
	uint32_t total = relaxed_load(mm->swap->total);

	return excess32(total, relaxed_load(mm->swap->used)) <= total / TIGHT_SHARE;
}
