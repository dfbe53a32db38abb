#include "pacing.h"

#include "../swap/pageout.h"
#include "direct.h"
#include "laundry.h"

/* After a scan of everything has fallen short, as when swap is full: its own length, and this. */
#define FRUITLESS_PAUSE_NS (2 * MILLISECOND_NS)

static struct pace *pace_of(const struct set *set)
{
	return &set->mm->paces[set->index];
}

static uint32_t least_target(const struct set *set)
{
	return set_oom_threshold(set) + 3 * set_cluster(set) / 2;
}

static uint32_t target_of(const struct set *set)
{
	return least_target(set) + relaxed_load(pace_of(set)->margin);
}

static struct targets targets(const struct set *set)
{
	return (struct targets){.available = target_of(set), .cluster = set_cluster(set)};
}

/* Dirty victims count once chosen, or younger clean pages would be evicted in their stead. */
static uint32_t supply(const struct set *set)
{
	return ebb_set_available(set) + ebb_laundry_expected(set);
}

static bool is_short(const struct set *set)
{
	uint32_t low = target_of(set) - set_cluster(set) / 2;

	return ebb_set_available(set) < low && supply(set) < low;
}

/* The target is a buffer against the device's delays: stalls raise it, and it sinks back slowly. */
static void follow_demand(struct set *set)
{
	struct pace *pace = pace_of(set);
	uint32_t stalls = relaxed_load(waiting_of(set)->stalls), frames = relaxed_load(set->frames);
	uint32_t most = min32(max32(PAGEOUT_REQUESTS * set_cluster(set), frames / 128),
	                      excess32(frames / 8, least_target(set)));
	uint32_t margin = stalls != pace->stalls ? pace->margin + set_cluster(set) / 2
	                                         : excess32(pace->margin, 1);

	pace->stalls = stalls;
	relaxed_store(pace->margin, min32(margin, most));
}

static uint64_t begin(struct set *set, bool demand)
{
	struct pace *pace = pace_of(set);

	if (!demand)
		return EBB_FOREVER;
	pace->begun_ns = now_ns(set->mm);
	if (pace->begun_ns < pace->resume_ns)
		return pace->resume_ns - pace->begun_ns;
	follow_demand(set);
	return 0;
}

static uint32_t wanted(struct set *set, uint32_t clean)
{
	uint32_t missing = excess32(target_of(set) + set_deficit(set), supply(set));

	(void)clean;
	return missing ? clamp32(missing, set_cluster(set) / 2, set_cluster(set)) : 0;
}

static uint64_t end(struct set *set, bool demand, uint32_t clean, bool found_enough)
{
	struct pace *pace = pace_of(set);

	(void)demand;
	(void)clean;
	if (!found_enough)
		pace->resume_ns = 2 * now_ns(set->mm) - pace->begun_ns + FRUITLESS_PAUSE_NS;
	return EBB_FOREVER;
}

/* Everything in the laundry was chosen on demand, so it goes as soon as it fills a request. */
static enum ebb_laundry_reason launder(struct set *set)
{
	uint32_t available = ebb_set_available(set), writing = ebb_laundry_writing(set);
	bool urgent = available < set_oom_threshold(set) + set_cluster(set) / 4;

	if (available + writing >= target_of(set) + set_deficit(set))
		return EBB_LAUNDRY_NEVER;
	if (set_pending_writes(set) < set_cluster(set) && (writing || !urgent))
		return EBB_LAUNDRY_NEVER;
	return urgent ? EBB_LAUNDRY_SHORTFALL : EBB_LAUNDRY_BACKGROUND;
}

const struct pacing ebb_usual_pacing = {targets, is_short, launder, begin, wanted, end};
