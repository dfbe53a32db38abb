#include "area.h"

#include "../frame/domain.h"
#include "../support/upcalls.h"
#include "bad_slots.h"
#include "hooks.h"

#define PROBE_INTERVAL_NS (100 * MILLISECOND_NS)

#define TIGHT_SHARE 32

void ebb_swap_init(struct ebb *mm)
{
	mm->swap->lock.rank = RANK_LEAF;
	mm->swap->references = mm->swap->bad_reads = EMPTY_SLOT_MAP;
}

static bool is_open(const struct area *area)
{
	return (area->state == AREA_ON || area->interrupted) && !area->is_barred;
}

void ebb_swap_recount(struct ebb *mm)
{
	struct swap *swap = mm->swap;
	uint32_t total = 0, used = 0, writable = 0;

	for (const struct area *area = swap->areas; area < &swap->areas[EBB_MAX_AREAS]; area++) {
		if (area->state < AREA_ON)
			continue;
		total += area->total;
		used += area->used;
		if (is_open(area) && !area->broken)
			writable += area->total - area->used;
	}
	relaxed_store(swap->total, total);
	relaxed_store(swap->used, used);
	relaxed_store(swap->writable, writable);
	relaxed_store(swap->capacity, used + writable);
	swap->changes++;
}

static bool takes_writes(struct ebb *mm, const struct area *area, uint64_t now)
{
	return is_open(area) && area_free_slots(area) &&
	       (!area_is_backing_off(area) || now >= area->retry_ns) &&
	       (!area->is_distrusted || !relaxed_load(mm->swap->read_back.is_taken));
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
	unsigned number = (unsigned)(area - swap->areas);
	struct hole hole = ebb_area_find_hole(mm, number, min32(wanted, area->device.max_cluster));
	struct slot_run run = {.first = number << SLOT_AREA_SHIFT | hole.first,
	                       .count = hole.length,
	                       .doubtful = area->broken,
	                       .encrypted = area->encrypts};

	relaxed_store(swap->last_area, number);
	for (unsigned i = 0; i < run.count; i++)
		ebb_area_mark(area, hole.first + i, true);
	if (trim_hooks(mm) && run.count)
		trim_hooks(mm)->allocated(mm, &run);
	area->used += run.count;
	swap->unrecorded += run.count;
	ebb_swap_recount(mm);
	return run;
}

/* Cuts a fresh run down to the frames that there are to read it back into. */
static void prepare_read_back(struct ebb *mm, struct slot_run *run)
{
	struct frame_set *set = &mm->swap->read_back;

	run->read_back = ebb_frame_set_take(set, mm, this_cpu(mm)->domain->cluster);
	ebb_slots_shorten(mm, run, run->read_back ? min32(run->count, set->count) : 0);
}

struct slot_run ebb_slots_alloc(struct ebb *mm, unsigned wanted)
{
	struct slot_run run = {0};
	uint64_t now = now_ns(mm);
	bool is_distrusted = false;
	struct area *area;

	ebb_spin_lock(mm, &mm->swap->lock);
	area = choose_area(mm, now);
	if (area) {
		area->retry_ns = now + PROBE_INTERVAL_NS;
		run = take_run(mm, area, area_is_backing_off(area) ? 1 : wanted);
		is_distrusted = area->is_distrusted;
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (is_distrusted && run.count)
		prepare_read_back(mm, &run);
	if (run.encrypted && run.count && !encryption_hooks(mm)->renew(mm, &run))
		ebb_slots_shorten(mm, &run, 0);
	return run;
}

void ebb_slots_shorten(struct ebb *mm, struct slot_run *run, unsigned count)
{
	struct area *area = &mm->swap->areas[slot_area(run->first)];
	uint32_t first = slot_page(run->first);

	if (run->encrypted)
		encryption_hooks(mm)->forget(mm, run->first + count, run->count - count);
	ebb_spin_lock(mm, &mm->swap->lock);
	for (unsigned i = count; i < run->count; i++)
		ebb_area_mark(area, first + i, false);
	if (area->cursor == first + run->count)
		area->cursor = first + count;
	area->used -= run->count - count;
	mm->swap->unrecorded -= run->count - count;
	ebb_swap_recount(mm);
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (run->read_back && !count)
		ebb_frame_set_return(&mm->swap->read_back);
	run->count = count;
}

void ebb_slots_written(struct ebb *mm, const struct slot_run *run, int error)
{
	struct area *area = area_of(mm, run->first);
	uint64_t now = error ? now_ns(mm) : 0;

	if (error && run->encrypted)
		encryption_hooks(mm)->forget(mm, run->first, run->count);
	ebb_spin_lock(mm, &mm->swap->lock);
	if (error != -EBB_EIO) {
		area->failures = 0;
		area->broken = false;
	}
	if (error)
		ebb_area_retire(area, run, error, now);
	mm->swap->unrecorded -= run->count;
	ebb_swap_recount(mm);
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (!run->read_back)
		return;
	ebb_frame_set_return(&mm->swap->read_back);
	for_each_domain(domain, mm)
		ebb_upcall_wake_laundry(domain);
}

/* Forgets the bad reads of a slot, and says whether there were any. */
static bool had_bad_reads(struct ebb *mm, swap_slot_t slot)
{
	struct slot_map *map = &mm->swap->bad_reads;
	int reads = slot_map_is_empty(map) ? 0 : (int)ebb_slot_count_add(mm, map, slot, 0);

	if (reads)
		ebb_slot_count_add(mm, map, slot, -reads);
	return reads;
}

void ebb_slot_free(struct ebb *mm, swap_slot_t slot)
{
	struct swap *swap = mm->swap;
	struct area *area = area_of(mm, slot);
	uint32_t page = slot_page(slot);
	bool is_bad = had_bad_reads(mm, slot);

	if (area->device.cipher)
		encryption_hooks(mm)->forget(mm, slot, 1);
	ebb_spin_lock(mm, &swap->lock);
	require(mm, ebb_area_is_taken(area, page));
	ebb_area_mark(area, page, false);
	area->used--;
	if (is_bad || (area->lost_first <= page && page < area->lost_end)) {
		area->retired += ebb_area_exclude(area, page, page + 1);
		ebb_swap_recount(mm);
	} else {
		/* What a recount would come to. */
		relaxed_store(swap->used, swap->used - 1);
		if (is_open(area) && !area->broken)
			relaxed_store(swap->writable, swap->writable + 1);
		relaxed_store(swap->capacity, swap->used + swap->writable);
		swap->changes++;
	}
	if (trim_hooks(mm))
		trim_hooks(mm)->freed(mm, slot);
	ebb_spin_unlock(mm, &swap->lock);
}

bool ebb_slot_is_allocated(struct ebb *mm, swap_slot_t slot)
{
	const struct area *area = &mm->swap->areas[slot_area(slot)];
	bool allocated;

	ebb_spin_lock(mm, &mm->swap->lock);
	allocated = area->state >= AREA_ON && slot_page(slot) < area->pages &&
	            ebb_area_is_taken(area, slot_page(slot));
	ebb_spin_unlock(mm, &mm->swap->lock);
	return allocated;
}

/* A bad slot looks like any other that is taken. */
bool ebb_slots_are_sound(struct ebb *mm, swap_slot_t first, swap_slot_t end)
{
	const struct area *area = area_of(mm, first);
	bool are_sound;

	ebb_spin_lock(mm, &mm->swap->lock);
	are_sound = slot_page(end) <= area->bad_first || slot_page(first) >= area->bad_end ||
	            ebb_area_is_free(area, slot_page(first), slot_page(end));
	ebb_spin_unlock(mm, &mm->swap->lock);
	return are_sound;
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

bool ebb_swapoff_interrupt(struct ebb *mm)
{
	bool any = false;

	ebb_spin_lock(mm, &mm->swap->lock);
	for (unsigned i = 0; i < EBB_MAX_AREAS; i++) {
		if (mm->swap->areas[i].state == AREA_DRAINING && !mm->swap->areas[i].interrupted) {
			relaxed_store(mm->swap->areas[i].interrupted, true);
			any = true;
		}
	}
	ebb_swap_recount(mm);
	ebb_spin_unlock(mm, &mm->swap->lock);
	return any;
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
