#include "squeeze.h"

#include "../frame/domain.h"
#include "../support/counters.h"
#include "../support/tunable.h"
#include "../swap/area.h"

/* Four periods, of a sixth of vm.oom_wait each: 20 seconds by default. */
#define PERIODS_TO_KILL  4
#define PERIODS_PER_WAIT 6

#define ROOM_SHARE 3
#define TURNOVERS  2

void ebb_squeeze_note_wait(struct ebb *mm, uint64_t since_ns)
{
	relaxed_add(mm->squeeze->waited_ns, now_ns(mm) - since_ns);
}

bool ebb_squeeze_period_is_over(struct ebb *mm)
{
	uint64_t period_ns = tunable(mm, TUNE_OOM_WAIT) * SECOND_NS / PERIODS_PER_WAIT;

	return now_ns(mm) >= relaxed_load(mm->squeeze->period_start_ns) + period_ns;
}

/* The frames that code can have. */
static uint64_t room_for_files(struct ebb *mm)
{
	uint64_t room = 0;

	for_each_domain(domain, mm)
		room += queue_length(domain, QUEUE_FREE);
	return room + counter_sum(mm, file);
}

/* Anonymous pages, each counted once wherever it is, so that paging does not change the sum. */
static uint64_t pages_held(struct ebb *mm)
{
	uint64_t held = counter_sum(mm, anonymous) + counter_sum(mm, pool_pages);

	held += ebb_swap_pages(mm);
	return held - min64(held, counter_sum(mm, swap_cached));
}

static bool is_squeezing(struct ebb *mm, bool has_grown)
{
	uint64_t room = room_for_files(mm), headroom = 0;

	for_each_domain(domain, mm)
		headroom += domain_oom_headroom(domain);
	if (relaxed_load(mm->swap->writable) > headroom || room > mm->frames / ROOM_SHARE)
		return false;
	/* Without overcommit, growth has been promised. */
	return room < headroom || (has_grown && tunable(mm, TUNE_OVERCOMMIT));
}

uint64_t ebb_squeeze_review(struct ebb *mm)
{
	struct squeeze *squeeze = mm->squeeze;
	uint64_t now = now_ns(mm), held = pages_held(mm), refaults = counter_sum(mm, refaults);
	bool is_waiting;

	if (!ebb_squeeze_period_is_over(mm))
		return 0;
	is_waiting = relaxed_swap(squeeze->waited_ns, 0) > (now - squeeze->period_start_ns) / 4 * 3;
	relaxed_store(squeeze->period_start_ns, now);
	if (is_waiting && is_squeezing(mm, held > squeeze->most_held)) {
		squeeze->periods++;
	} else {
		squeeze->periods = 0;
		squeeze->since_ns = now;
		squeeze->refaults = refaults;
	}
	squeeze->most_held = is_waiting ? max64(held, squeeze->most_held) : held;
	if (squeeze->periods < PERIODS_TO_KILL ||
	    refaults - squeeze->refaults < TURNOVERS * room_for_files(mm))
		return 0;
	squeeze->periods = 0;
	return now - squeeze->since_ns;
}
