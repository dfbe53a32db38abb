#include "ceiling.h"

#include "../support/counters.h"
#include "../support/tunable.h"
#include "../swap/area.h"
#include "daemon.h"
#include "floor.h"
#include "hunt.h"
#include "oom.h"

/* A waiter looks up this often, to see whether it has been killed. */
#define WAIT_SLICE_NS (50 * MILLISECOND_NS)

/* After a hunt has fallen short: its own length, and this. */
#define FRUITLESS_PAUSE_NS (2 * MILLISECOND_NS)

/* With fewer pages than this to come and go, a group makes no useful progress. */
#define LEAST_TURNOVER (2 * LEAST_WORKING_SET)

/* What a page's record costs where they lie close together, rounded up. */
#define RECORD_BYTES 16

static bool has_swap(struct ebb *mm)
{
	return relaxed_load(mm->swap->writable) > 0;
}

/*
 * Entries leave the pool only when they are used. So those beyond the share of a ceiling that has
 * been lowered do not count, or a group could be killed with swap to spare.
 */
static uint32_t charge_of(struct ebb *mm, const struct group *group, uint32_t max)
{
	struct usage usage = ebb_group_usage(mm, group);

	return usage.resident +
	       (has_swap(mm) ? min32(usage.packed, max / PACKED_SHARE) : usage.packed);
}

static uint32_t room_of(struct ebb *mm, const struct group *group)
{
	uint32_t max = relaxed_load(group->max);

	return max ? excess32(max, charge_of(mm, group, max)) : UINT32_MAX;
}

/*
 * How much of a ceiling the daemon keeps free or on its way out. It works in halves of that, so
 * this is two writes, or two reads ahead. Without swap it would come out of the group's code.
 */
static uint32_t slack_of(struct ebb *mm, uint32_t max)
{
	uint32_t cluster = mm->domains->cluster;

	if (!has_swap(mm))
		return max32(min32(max / 32, cluster), LEAST_WORKING_SET);
	return clamp32(max / 16, min32(max / 8, cluster), 4 * cluster);
}

/* The pages to evict, or 0 while over half of the slack is left. */
static uint32_t shortfall_of(struct ebb *mm, const struct group *group)
{
	uint32_t max = relaxed_load(group->max), slack = slack_of(mm, max), missing;

	if (!max)
		return 0;
	missing = excess32(charge_of(mm, group, max) + slack, max + relaxed_load(group->leaving));
	return missing >= slack / 2 ? missing : 0;
}

uint32_t ebb_ceiling_room(const struct ebb_space *space)
{
	uint32_t room = UINT32_MAX;

	for_each_enclosing(group, space_group(space))
		room = min32(room, room_of(space->mm, group));
	return room;
}

void ebb_ceiling_notice(struct ebb *mm, struct group *innermost)
{
	for_each_enclosing(group, innermost) {
		if (!relaxed_load(group->is_pressed) && shortfall_of(mm, group)) {
			relaxed_store(group->is_pressed, true);
			ebb_daemon_wake(mm->domains);
		}
	}
}

bool ebb_ceilings_hold(struct ebb *mm)
{
	for_each_group(group, mm) {
		uint32_t max = relaxed_load(group->max);

		if (max && charge_of(mm, group, max) > max) {
			ebb_daemon_wake(mm->domains);
			return false;
		}
	}
	return true;
}

static int wait_for_room(struct ebb_space *space, struct group *group)
{
	struct ebb *mm = space->mm;
	uint32_t despairs = relaxed_load(group->despairs);

	for (;;) {
		uint32_t seen = event_read(&mm->groups->relieved);

		if (space_is_dead(space))
			return -EBB_EINTR;
		if (room_of(mm, group))
			return 0;
		if (relaxed_load(group->despairs) != despairs)
			return -EBB_ENOMEM;
		ebb_daemon_wake(mm->domains);
		if (!ebb_event_wait(mm, &mm->groups->relieved, seen, WAIT_SLICE_NS, true))
			return -EBB_EINTR;
	}
}

int ebb_ceiling_wait(struct ebb_space *space)
{
	struct ebb *mm = space->mm;
	int error = 0;

	for_each_enclosing(group, space_group(space)) {
		if (error || room_of(mm, group))
			continue;
		relaxed_add(group->waiters, 1);
		ebb_stall_begin(mm);
		error = wait_for_room(space, group);
		ebb_stall_end(mm);
		relaxed_sub(group->waiters, 1);
	}
	return error;
}

/*
 * Records stay in RAM while their pages are out. Those of ordinary memory are few enough to be
 * free, but a program that touches one page in each leaf could fill RAM with them.
 */
static void charge_tables(struct ebb *mm, struct group *group)
{
	uint64_t bytes = 0;

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		uint64_t pages = relaxed_load(space->resident) + relaxed_load(space->swapped);
		uint64_t used = relaxed_load(space->table_bytes);

		if (group_has(group, space_payer(space)))
			bytes += used - min64(used, pages * RECORD_BYTES);
	}
	relaxed_store(group->tables, (uint32_t)(bytes / EBB_PAGE_SIZE));
}

static void collect(struct hunt *hunt)
{
	ebb_hunt_collect(hunt);
	relaxed_store(hunt->group->leaving, hunt->count);
}

/* Returns whether the group has, or is about to have, the room that it should. */
static bool make_room(struct hunt *hunt)
{
	struct ebb *mm = hunt->mm;
	uint32_t wanted =
		min32(shortfall_of(mm, hunt->group), excess32(4 * EBB_MAX_CLUSTER, hunt->count));
	uint64_t start_ns = now_ns(mm);
	bool worked;

	if (!wanted || start_ns < hunt->resume_ns)
		return !wanted;
	ebb_floors_review(mm, false);
	worked = ebb_hunt_evict(hunt, wanted);
	collect(hunt);
	if (!worked)
		hunt->resume_ns = 2 * now_ns(mm) - start_ns + FRUITLESS_PAUSE_NS;
	return worked;
}

/* Evicting the last few clean pages always frees something, but they are needed again at once. */
static bool is_cornered(struct hunt *hunt)
{
	uint32_t max = hunt->group->max;
	uint32_t missing = excess32(charge_of(hunt->mm, hunt->group, max) + LEAST_TURNOVER, max);

	return max && !ebb_hunt_could_free(hunt, missing);
}

/* As for the machine, it takes vm.oom_passes fruitless looks in a row. */
static void kill_if_cornered(struct hunt *hunt)
{
	struct ebb *mm = hunt->mm;
	uint64_t now = now_ns(mm);

	if (now < hunt->reviewed_ns + OOM_SCAN_INTERVAL_NS)
		return;
	hunt->reviewed_ns = now;
	hunt->fruitless = hunt->was_needed && is_cornered(hunt) ? hunt->fruitless + 1 : 0;
	hunt->was_needed = false;
	if (hunt->fruitless < tunable(mm, TUNE_OOM_PASSES))
		return;
	hunt->fruitless = 0;
	if (!ebb_oom_kill_within(mm, hunt->group))
		relaxed_add(hunt->group->despairs, 1);
	ebb_event_signal(mm, &mm->groups->relieved);
}

/* Returns when the group next needs the daemon, unless something happens first. */
static uint64_t enforce(struct group *group)
{
	struct hunt *hunt = group->hunt;
	struct ebb *mm = hunt->mm;
	bool is_pressed = relaxed_swap(group->is_pressed, false), is_full, worked = true;

	charge_tables(mm, group);
	collect(hunt);
	is_full = !room_of(mm, group);
	if (is_pressed || is_full)
		worked = make_room(hunt);
	is_full = !room_of(mm, group);
	if (!is_full && relaxed_load(group->waiters))
		ebb_event_signal(mm, &mm->groups->relieved);
	hunt->was_needed |= is_pressed || is_full;
	kill_if_cornered(hunt);
	if (is_full && !hunt->count && !hunt->fruitless)
		return worked ? 0 : FRUITLESS_PAUSE_NS;
	return hunt->count || hunt->fruitless ? OOM_SCAN_INTERVAL_NS : EBB_FOREVER;
}

static bool needs_daemon(struct ebb *mm, const struct group *group)
{
	return relaxed_load(group->is_pressed) || relaxed_load(group->leaving) ||
	       relaxed_load(group->waiters) || !room_of(mm, group) || group->hunt->fruitless;
}

uint64_t ebb_ceilings_enforce(struct ebb *mm)
{
	uint64_t delay_ns = EBB_FOREVER;
	bool expects_frames = false;

	if (!relaxed_load(mm->groups->were_used))
		return EBB_FOREVER;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	for_each_group(group, mm) {
		if (!group->users || !needs_daemon(mm, group))
			continue;
		/* Before any write can end, or its signal would be lost. */
		relaxed_store(mm->groups->expects_frames, true);
		ebb_queue_settle(mm);
		delay_ns = min64(delay_ns, enforce(group));
		expects_frames |= group->hunt->count > 0;
	}
	relaxed_store(mm->groups->expects_frames, expects_frames);
	ebb_mutex_unlock(mm, &mm->spaces->lock);
	return delay_ns;
}
