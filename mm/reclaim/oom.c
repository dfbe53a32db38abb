#include "oom.h"

#include "../object/page_io.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/tunable.h"
#include "../swap/area.h"
#include "direct.h"
#include "laundry.h"
#include "oom_victim.h"
#include "thrash.h"

/* How long a dying process may put off the next kill, once its own memory has been taken. */
#define GRACE_NS (2 * SECOND_NS)

/* Fruitless scans further apart than this are not "in a row". */
#define STREAK_NS SECOND_NS

#define KIB_PER_PAGE (EBB_PAGE_SIZE / 1024)

bool ebb_oom_is_exhausted(const struct set *set)
{
	return ebb_set_available(set) < set_oom_threshold(set) && !ebb_laundry_expected(set);
}

/* Evicting the last few clean pages always frees something, but they are needed again at once. */
static bool is_stuck(const struct set *set)
{
	return ebb_oom_is_exhausted(set) ||
	       (ebb_set_available(set) + set_in_service(set) < set_oom_headroom(set) &&
	        !ebb_laundry_expected(set));
}

static bool all_stuck(const struct set *home)
{
	if (home->number)
		return is_stuck(home);
	for_each_domain(domain, home->mm)
		if (!is_stuck(&domain->set))
			return false;
	return true;
}

static uint32_t protected_pages(struct ebb *mm)
{
	return relaxed_load(mm->groups->protected_pages);
}

/* Paging can go on without end and without progress, once nearly all frames are wired. */
static bool all_wired(const struct set *home)
{
	struct ebb *mm = home->mm;
	uint64_t usable = 0, needed = LEAST_WORKING_SET;

	if (home->number)
		return ebb_group_wired(home) + needed + set_oom_threshold(home) >
		       relaxed_load(home->frames);
	usable = counter_sum(mm, anonymous) + counter_sum(mm, file) + counter_sum(mm, pool_frames);
	usable -= min64(usable, counter_sum(mm, locked) + protected_pages(mm));
	for_each_domain(domain, mm) {
		usable += queue_length(domain, QUEUE_FREE) + ebb_laundry_writing(&domain->set);
		needed += set_oom_threshold(&domain->set);
	}
	return usable < needed;
}

/* A page that is being read is on no queue, and so looks as if it were wired. */
static bool is_reading(const struct set *home)
{
	struct ebb *mm = home->mm;

	if (!home->number)
		return relaxed_load(mm->page_io->reads);
	for (frame_number_t at = 0; (at = ebb_next_frame_of(mm, home->members, at)) < mm->frames;
	     at++)
		if (page_is(&mm->pages[at], PAGE_READING))
			return true;
	return false;
}

void ebb_oom_note_wait(struct set *set, uint64_t since_ns)
{
	struct ebb *mm = set->mm;
	uint64_t limit_ns = tunable(mm, TUNE_OOM_WAIT) * SECOND_NS;
	uint64_t progress_ns =
		max64(relaxed_load(mm->page_io->written_ns), relaxed_load(oom_of(set)->acted_ns));

	if (now_ns(mm) < max64(since_ns, progress_ns) + limit_ns)
		return;
	for_each_domain(domain, mm)
		if (ebb_laundry_writing(&domain->set))
			return;
	relaxed_store(oom_of(set)->starved, true);
}

/*
 * One victim at a time: says whether memory is still to be expected from the last. Whoever has its
 * space locked will soon let go, because a dead space's waits for memory fail.
 */
static bool await_the_dying(const struct set *home, uint64_t now)
{
	struct ebb *mm = home->mm;
	uint64_t locked_grace_ns = max64(tunable(mm, TUNE_OOM_WAIT) * SECOND_NS, GRACE_NS);
	bool dying = false;

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		if (!space_is_dead(space) || !set_has(home, space_payer(space)))
			continue;
		dying |= now < space->died_ns + (space->reaped ? GRACE_NS : locked_grace_ns);
		ebb_oom_victim_reap(space);
	}
	return dying;
}

static const char *state_of_swap(struct ebb *mm)
{
	uint32_t total = relaxed_load(mm->swap->total);

	if (!total)
		return "there is no swap";
	if (relaxed_load(mm->swap->used) >= total)
		return "swap is full";
	return relaxed_load(mm->swap->writable) ? "nothing is left that can be swapped"
	                                        : "writes to swap are failing";
}

static const char *cause_of_shortage(const struct set *home)
{
	if (!all_wired(home))
		return state_of_swap(home->mm);
	if (home->number)
		return "nearly all that it has is wired";
	return protected_pages(home->mm) ? "nearly all of RAM is wired or under floors"
	                                 : "nearly all of RAM is wired";
}

static void kill_victim(struct ebb_space *victim, struct footprint size, const char *cause,
                        const char *trigger)
{
	struct ebb *mm = victim->mm;
	char reason[LINE_SIZE];

	ebb_format(reason,
	           "out of memory: %s and %s; it was the largest process, with %u KiB resident, "
	           "%u KiB swapped and %u KiB of tables",
	           cause, trigger, (unsigned)(size.resident * KIB_PER_PAGE),
	           (unsigned)(size.swapped * KIB_PER_PAGE),
	           (unsigned)(size.metadata * KIB_PER_PAGE));
	relaxed_store(victim->dead, true);
	victim->died_ns = now_ns(mm);
	count(mm, oom_kills, 1);
	mm->os->kill(mm->context, victim->owner, reason);
	ebb_oom_victim_reap(victim);
}

/* `trigger` is a phrase for the report. */
static void make_room(struct set *home, const char *trigger)
{
	struct ebb *mm = home->mm;
	struct ebb_space *victim;
	struct footprint size;
	char at_limit[LINE_SIZE];

	oom_of(home)->fruitless = 0;
	relaxed_store(oom_of(home)->acted_ns, now_ns(mm));

	/* Better that swapoff fails than that a process dies for it. */
	if (ebb_swapoff_interrupt(mm))
		return;
	ebb_format(at_limit, "its group has reached its limit of %u KiB (%s)",
	           (unsigned)(home->max * KIB_PER_PAGE), trigger);
	victim = ebb_oom_victim_choose(home, &size);
	if (victim) {
		kill_victim(victim, size, cause_of_shortage(home),
		            home->number ? at_limit : trigger);
	} else {
		ebb_log(mm, "out of memory: %s, and every process is protected",
		        cause_of_shortage(home));
		relaxed_add(oom_of(home)->failures, 1);
	}
	ebb_frames_announce(mm);
}

/* Returns whether there have now been enough. */
static bool count_fruitless_scan(struct set *home, uint64_t now)
{
	struct oom *oom = oom_of(home);
	bool wired = all_wired(home), exhausted = wired || all_stuck(home);

	if (!exhausted || now > oom->counted_ns + STREAK_NS)
		oom->fruitless = 0;
	if (!exhausted || now < oom->counted_ns + OOM_SCAN_INTERVAL_NS ||
	    (!wired && is_reading(home)))
		return false;
	oom->counted_ns = now;
	return ++oom->fruitless >= tunable(home->mm, TUNE_OOM_PASSES);
}

void ebb_oom_review(struct set *set)
{
	struct ebb *mm = set->mm;
	char trigger[LINE_SIZE];
	bool starved;
	uint64_t now;

	if (set != set_home(set))
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	starved = relaxed_swap(oom_of(set)->starved, false);
	now = now_ns(mm);
	if (await_the_dying(set, now)) {
		oom_of(set)->fruitless = 0;
	} else if (starved && has_waiters(set)) {
		ebb_format(trigger, "a fault starved for %u s",
		           (unsigned)tunable(mm, TUNE_OOM_WAIT));
		make_room(set, trigger);
	} else if (count_fruitless_scan(set, now)) {
		ebb_format(trigger, "%u scans in a row freed nothing",
		           (unsigned)oom_of(set)->fruitless);
		make_room(set, trigger);
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

void ebb_oom_review_thrashing(struct set *set)
{
	struct set *home = set_home(set);
	struct ebb *mm = set->mm;
	char trigger[LINE_SIZE];
	uint64_t lasted_ns;

	if (!ebb_thrash_period_is_over(home))
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	lasted_ns = ebb_thrash_review(home);
	if (lasted_ns && !await_the_dying(home, now_ns(mm))) {
		ebb_format(trigger, "code had no room to run for %u s",
		           (unsigned)(lasted_ns / SECOND_NS));
		make_room(home, trigger);
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}
