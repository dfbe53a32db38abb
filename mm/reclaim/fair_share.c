#include "fair_share.h"

#include "../support/counters.h"
#include "../swap/pageout.h"
#include "direct.h"

/* These counts halve each time that this share of RAM has been evicted. */
#define PERIOD_SHARE 16
/* How many of those periods one wait buys. */
#define FAIR_SHARE_PERIODS 8

/* A waiter looks up this often, in case the writes end without freeing anything. */
#define WAIT_SLICE_NS (50 * MILLISECOND_NS)

/* Counted from 1, so that 0 is never. */
static uint32_t period_now(struct ebb *mm)
{
	return set_clock(machine_set(mm)) / (mm->frames / PERIOD_SHARE) + 1;
}

static uint32_t recent_frames_of(const struct ebb_space *space, uint32_t period)
{
	return relaxed_load(space->recent_frames) >>
	       min32(period - relaxed_load(space->recent_period), 31);
}

/* It has had about a third of all frames of late, or more. */
static bool is_hog(const struct ebb_space *space, uint32_t period)
{
	return recent_frames_of(space, period) > space->mm->frames / PERIOD_SHARE * 2 / 3;
}

void ebb_fair_share_charge(struct ebb_space *space, uint32_t frames)
{
	uint32_t period = period_now(space->mm);

	relaxed_store(space->recent_frames,
	              min32(recent_frames_of(space, period) + frames, space->mm->frames));
	relaxed_store(space->recent_period, period);
}

void ebb_fair_share_note_wait(struct ebb_space *space)
{
	uint32_t period = period_now(space->mm);

	if (!is_hog(space, period))
		relaxed_store(space->mm->waiting->fair_share, period);
}

static uint32_t frames_to_spare(const struct domain *domain)
{
	return excess32(domain_available(domain), domain->reserve + domain->cluster);
}

static bool must_give_way(const struct ebb_space *space)
{
	uint32_t asked = relaxed_load(space->mm->waiting->fair_share);
	uint32_t period = period_now(space->mm);

	return asked && period - asked <= FAIR_SHARE_PERIODS && is_hog(space, period);
}

/* A space that waits grows modest. Else others that never stop could keep it out for ever. */
uint32_t ebb_fair_share_wait(struct ebb_space *space)
{
	struct ebb *mm = space->mm;
	const struct domain *domain = this_cpu(mm)->domain;

	while (must_give_way(space)) {
		uint32_t seen = event_read(&mm->waiting->relieved);
		bool go_on;

		if (frames_to_spare(domain) || !ebb_pageout_writing(domain))
			return frames_to_spare(domain);
		ebb_stall_begin(mm);
		go_on = ebb_event_wait(mm, &mm->waiting->relieved, seen, WAIT_SLICE_NS, true);
		ebb_stall_end(mm);
		if (!go_on)
			return 0;
	}
	return UINT32_MAX;
}
