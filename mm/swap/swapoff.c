/*
 * Emptying a swap area, from its first slot to its last. Each round makes a reverse scan of the
 * lowest slots that are still in use, and evacuates them.
 */
#include "../object/page_io.h"
#include "../object/pool_hooks.h"
#include "../object/resident.h"
#include "../support/counters.h"
#include "../support/upcalls.h"
#include "area.h"
#include "commit.h"
#include "evacuate.h"
#include "pagein.h"

#define RETRY_NS (10 * MILLISECOND_NS)

/* So about this many rounds empty an area, however large. */
#define SCAN_SHARE 8

struct drain {
	struct ebb *mm;
	unsigned area;
	unsigned failures; /* of reads, in a row */
	bool has_read;     /* in this round */
};

/* Whether more anonymous pages can come in without driving the system out of memory. */
static bool has_room(struct ebb *mm)
{
	uint64_t room = relaxed_load(mm->swap->writable) + counter_sum(mm, swap_cached) +
	                counter_sum(mm, pool_cached);

	if (relaxed_load(mm->swap->packed_pages) && pool_hooks(mm)->has_room(mm))
		return true;
	for_each_domain(domain, mm)
		room += excess32(domain_pageable(domain),
		                 domain_oom_headroom(domain) + domain->cluster);
	return room > counter_sum(mm, anonymous);
}

static int obstacle(const struct drain *drain)
{
	if (ebb_cancelled(drain->mm))
		return -EBB_EINTR;
	return relaxed_load(drain->mm->swap->areas[drain->area].interrupted) ? -EBB_ENOMEM : 0;
}

static place_t give_up_slot(struct page *page, place_t place)
{
	ebb_page_dirty(page);
	return place;
}

static void read_done(struct request *request)
{
	ebb_read_finish(request, give_up_slot);
}

/*
 * Makes one request and waits for it. If its first page fails, that is tried again alone. Any other
 * that fails is found by the next round.
 */
static int drain_some(struct drain *drain, struct reverse_scan *scan)
{
	unsigned pages = drain->failures ? 1 : this_cpu(drain->mm)->domain->cluster;
	uint32_t start = scan->next;
	bool room = has_room(drain->mm);
	struct page *first = ebb_evacuate(scan, scan->count, room ? pages : 0, read_done);
	int error;

	if (!first && scan->next > start)
		return 0;
	if (!first)
		return room ? ebb_upcall_wait_for_frames(drain->mm) : -EBB_ENOMEM;
	drain->has_read = true;
	error = ebb_page_await(first, true);
	drain->failures = error ? drain->failures + 1 : 0;
	if (error)
		scan->next = start;
	return error == -EBB_EINTR || drain->failures == READ_ATTEMPTS ? error : 0;
}

static int drain_round(struct drain *drain)
{
	struct reverse_scan scan;
	int error = 0;

	drain->has_read = false;
	if (!ebb_reverse_scan(&scan, drain->mm, drain->area, SCAN_SHARE, NULL))
		return ebb_upcall_wait_for_frames(drain->mm);
	while (!error && scan.next < scan.count) {
		error = drain_some(drain, &scan);
		if (!error)
			error = obstacle(drain);
	}
	ebb_reverse_scan_free(&scan);
	return error;
}

static bool ceilings_hold(struct ebb *mm)
{
	for_each_member(set, machine_set(mm)) {
		if (set_overdraft(set)) {
			ebb_upcall_frame_taken(set);
			return false;
		}
	}
	return true;
}

/* Turns the area off if nothing uses it any more. */
static bool try_close(struct ebb *mm, unsigned number)
{
	struct area *area = &mm->swap->areas[number];
	bool is_idle;

	ebb_spin_lock(mm, &mm->swap->lock);
	is_idle = !area->used && !area->requests;
	if (is_idle) {
		area->state = AREA_CHANGING;
		area->interrupted = false;
		ebb_swap_recount(mm);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	if (is_idle)
		ebb_area_dismantle(mm, number);
	return is_idle;
}

static int drain_and_close(struct drain *drain, uint32_t slots)
{
	struct ebb *mm = drain->mm;
	int error = ebb_commitments_hold(mm, slots) ? 0 : -EBB_ENOMEM;

	/* Compaction may have holds to give up. */
	for_each_domain(domain, mm)
		ebb_upcall_wake_laundry(domain);
	while (!error) {
		uint32_t seen;

		error = drain_round(drain);
		seen = event_read(&mm->page_io->progress);

		/* A group that we have pushed above its ceiling shrinks, or else interrupts us. */
		if (error || (ceilings_hold(mm) && try_close(mm, drain->area)))
			break;
		if (!drain->has_read)
			ebb_event_wait(mm, &mm->page_io->progress, seen, RETRY_NS, true);
		error = obstacle(drain);
	}
	return error;
}

/* Changes an area's state, if it is `from`, and returns the state that it had. */
static enum area_state change_state(struct ebb *mm, struct area *area, enum area_state from,
                                    enum area_state to, uint32_t *slots)
{
	enum area_state old;

	ebb_spin_lock(mm, &mm->swap->lock);
	old = area->state;
	if (old == from) {
		*slots = area->used;
		area->state = to;
		relaxed_store(area->interrupted, false);
		ebb_swap_recount(mm);
	}
	ebb_spin_unlock(mm, &mm->swap->lock);
	return old;
}

int ebb_swap_off(struct ebb *mm, unsigned area)
{
	struct drain drain = {.mm = mm, .area = area};
	enum area_state state = AREA_OFF;
	uint32_t slots = 0;
	int error;

	if (area < EBB_MAX_AREAS)
		state = change_state(mm, &mm->swap->areas[area], AREA_ON, AREA_DRAINING, &slots);
	if (state != AREA_ON)
		return state == AREA_OFF ? -EBB_ENOENT : -EBB_EBUSY;
	error = drain_and_close(&drain, slots);
	if (error)
		change_state(mm, &mm->swap->areas[area], AREA_DRAINING, AREA_ON, &slots);
	return error;
}
