#include "courtesy.h"

#include "../support/counters.h"
#include "../swap/pageout.h"
#include "shortage.h"

/* Appetites halve each time that this share of RAM has been evicted. */
#define PERIOD_SHARE 16
/* How many of those periods one wait buys. */
#define COURTESY_PERIODS 8

/* A waiter looks up this often, in case the writes end without freeing anything. */
#define WAIT_SLICE_NS (50 * MILLISECOND_NS)

/* Counted from 1, so that 0 is never. */
static uint32_t period_now(struct ebb *mm)
{
	return set_clock(machine_set(mm)) / (mm->frames / PERIOD_SHARE) + 1;
}

static uint32_t appetite_of(const struct ebb_space *space, uint32_t period)
{
	return relaxed_load(space->appetite) >> min32(period - relaxed_load(space->fed), 31);
}

/* It has had about a third of all frames of late, or more. */
static bool is_greedy(const struct ebb_space *space, uint32_t period)
{
	return appetite_of(space, period) > space->mm->frames / PERIOD_SHARE * 2 / 3;
}

void ebb_courtesy_charge(struct ebb_space *space, uint32_t frames)
{
	uint32_t period = period_now(space->mm);

	relaxed_store(space->appetite,
	              min32(appetite_of(space, period) + frames, space->mm->frames));
	relaxed_store(space->fed, period);
}

void ebb_courtesy_note_wait(struct ebb_space *space)
{
	uint32_t period = period_now(space->mm);

	if (!is_greedy(space, period))
		relaxed_store(space->mm->shortages->courtesy, period);
}

static uint32_t frames_to_spare(const struct domain *domain)
{
	return excess32(domain_available(domain), domain->reserve + domain->cluster);
}

static bool must_give_way(const struct ebb_space *space)
{
	uint32_t asked = relaxed_load(space->mm->shortages->courtesy);
	uint32_t period = period_now(space->mm);

	return asked && period - asked <= COURTESY_PERIODS && is_greedy(space, period);
}

/* A space that waits grows modest. Else others that never stop could keep it out for ever. */
uint32_t ebb_courtesy_wait(struct ebb_space *space)
{
	struct ebb *mm = space->mm;
	const struct domain *domain = this_cpu(mm)->domain;

	while (must_give_way(space)) {
		uint32_t seen = event_read(&mm->shortages->relieved);
		bool go_on;

		if (frames_to_spare(domain) || !ebb_pageout_writing(domain))
			return frames_to_spare(domain);
		ebb_stall_begin(mm);
		go_on = ebb_event_wait(mm, &mm->shortages->relieved, seen, WAIT_SLICE_NS, true);
		ebb_stall_end(mm);
		if (!go_on)
			return 0;
	}
	return UINT32_MAX;
}
