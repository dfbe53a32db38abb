#include "oom.h"

#include "../object/transit.h"
#include "../support/counters.h"
#include "../support/log.h"
#include "../support/tunable.h"
#include "../swap/area.h"
#include "../swap/pageout.h"
#include "floor.h"
#include "laundry.h"
#include "shortage.h"
#include "squeeze.h"
#include "victim.h"

/* How long a dying process may put off the next kill, once its own memory has been taken. */
#define GRACE_NS (2 * SECOND_NS)

/* Fruitless scans further apart than this are not "in a row". */
#define STREAK_NS SECOND_NS

#define KIB_PER_PAGE (EBB_PAGE_SIZE / 1024)

bool ebb_oom_is_exhausted(const struct domain *domain)
{
	return domain_available(domain) < domain_oom_threshold(domain) &&
	       !ebb_laundry_prospect(domain);
}

/* Evicting the last few clean pages always frees something, but they are needed again at once. */
static bool is_cornered(const struct domain *domain)
{
	return domain_available(domain) + domain_in_service(domain) < domain_oom_headroom(domain) &&
	       !ebb_laundry_prospect(domain);
}

static bool all_exhausted(struct ebb *mm)
{
	for_each_domain(domain, mm)
		if (!ebb_oom_is_exhausted(domain) && !is_cornered(domain))
			return false;
	return true;
}

/* Paging can go on without end and without progress, once nearly all of RAM is wired. */
static bool all_wired(struct ebb *mm)
{
	uint64_t usable =
		counter_sum(mm, anonymous) + counter_sum(mm, file) + counter_sum(mm, pool_frames);
	uint64_t needed = LEAST_WORKING_SET;

	usable -= min64(usable, counter_sum(mm, locked) + ebb_sheltered_pages(mm));
	for_each_domain(domain, mm) {
		usable += queue_length(domain, QUEUE_FREE) + ebb_pageout_writing(domain);
		needed += domain_oom_threshold(domain);
	}
	return usable < needed;
}

void ebb_oom_note_wait(struct ebb *mm, uint64_t since_ns)
{
	uint64_t limit_ns = tunable(mm, TUNE_OOM_WAIT) * SECOND_NS;
	uint64_t progress_ns =
		max64(relaxed_load(mm->transit->written_ns), relaxed_load(mm->oom->acted_ns));

	if (now_ns(mm) < max64(since_ns, progress_ns) + limit_ns)
		return;
	for_each_domain(domain, mm)
		if (ebb_pageout_writing(domain))
			return;
	relaxed_store(mm->oom->starved, true);
}

/*
 * One victim at a time: says whether memory is still to be expected from the last. Whoever has its
 * space locked will soon let go, because a dead space's waits for memory fail.
 */
static bool await_the_dying(struct ebb *mm, uint64_t now)
{
	uint64_t locked_grace_ns = max64(tunable(mm, TUNE_OOM_WAIT) * SECOND_NS, GRACE_NS);
	bool dying = false;

	for_each_item(struct ebb_space, space, &mm->spaces->all) {
		if (!space_is_dead(space))
			continue;
		dying |= now < space->died_ns + (space->reaped ? GRACE_NS : locked_grace_ns);
		ebb_victim_reap(space);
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

static const char *cause_of_shortage(struct ebb *mm)
{
	if (!all_wired(mm))
		return state_of_swap(mm);
	return ebb_sheltered_pages(mm) ? "nearly all of RAM is wired or under floors"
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
	ebb_victim_reap(victim);
}

/* `trigger` is a phrase for the report. */
static void make_room(struct ebb *mm, const char *trigger)
{
	struct ebb_space *victim;
	struct footprint size;

	mm->oom->fruitless = 0;
	relaxed_store(mm->oom->acted_ns, now_ns(mm));

	/* Better that swapoff fails than that a process dies for it. */
	if (ebb_swapoff_interrupt(mm))
		return;
	victim = ebb_victim_choose(mm, NULL, &size);
	if (victim) {
		kill_victim(victim, size, cause_of_shortage(mm), trigger);
	} else {
		ebb_log(mm, "out of memory: %s, and every process is protected",
		        cause_of_shortage(mm));
		relaxed_add(mm->oom->despairs, 1);
	}
	ebb_frames_announce(mm);
}

/* Returns whether there have now been enough. */
static bool count_fruitless_scan(struct ebb *mm, uint64_t now)
{
	struct oom *oom = mm->oom;
	bool wired = all_wired(mm), exhausted = wired || all_exhausted(mm);

	if (!exhausted || now > oom->counted_ns + STREAK_NS)
		oom->fruitless = 0;
	if (!exhausted || (!wired && relaxed_load(mm->transit->reads)) ||
	    now < oom->counted_ns + OOM_SCAN_INTERVAL_NS)
		return false;
	oom->counted_ns = now;
	return ++oom->fruitless >= tunable(mm, TUNE_OOM_PASSES);
}

void ebb_oom_review(struct domain *domain)
{
	struct ebb *mm = domain->mm;
	char trigger[LINE_SIZE];
	bool starved;
	uint64_t now;

	if (domain->number != 0)
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	starved = relaxed_swap(mm->oom->starved, false);
	now = now_ns(mm);
	if (await_the_dying(mm, now)) {
		mm->oom->fruitless = 0;
	} else if (starved) {
		ebb_format(trigger, "a fault starved for %u s",
		           (unsigned)tunable(mm, TUNE_OOM_WAIT));
		make_room(mm, trigger);
	} else if (count_fruitless_scan(mm, now)) {
		ebb_format(trigger, "%u scans in a row freed nothing",
		           (unsigned)mm->oom->fruitless);
		make_room(mm, trigger);
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

void ebb_oom_review_squeeze(struct ebb *mm)
{
	char trigger[LINE_SIZE];
	uint64_t lasted_ns;

	if (!ebb_squeeze_period_is_over(mm))
		return;
	ebb_mutex_lock(mm, &mm->spaces->lock);
	lasted_ns = ebb_squeeze_review(mm);
	if (lasted_ns && !await_the_dying(mm, now_ns(mm))) {
		ebb_format(trigger, "code had no room to run for %u s",
		           (unsigned)(lasted_ns / SECOND_NS));
		make_room(mm, trigger);
	}
	ebb_mutex_unlock(mm, &mm->spaces->lock);
}

bool ebb_oom_kill_within(struct ebb *mm, const struct group *group)
{
	char trigger[LINE_SIZE];
	struct ebb_space *victim;
	struct footprint size;

	if (await_the_dying(mm, now_ns(mm)) || ebb_swapoff_interrupt(mm))
		return true;
	ebb_format(trigger, "its group has reached its limit of %u KiB",
	           (unsigned)(group->max * KIB_PER_PAGE));
	victim = ebb_victim_choose(mm, group, &size);
	if (victim)
		kill_victim(victim, size, state_of_swap(mm), trigger);
	return victim;
}
