/*
 * The policy interface. The page daemon decides when to evict, and asks the policy whom. Nothing
 * that a policy decides can make a byte wrong. policy/clock.c is the one to read first.
 *
 * A policy works on one set at a time. These are its own, and nothing else gives them a meaning:
 * its queues, a page's `use` and PAGE_POLICY, and some state for each set. Pages that it inherits
 * from another policy may have any values there.
 */
#ifndef MM_RECLAIM_POLICY_H
#define MM_RECLAIM_POLICY_H

#include "../object/plan.h"
#include "../support/tunable.h"
#include "pacing.h"

/* One end of a queue. The daemon evicts those of the pages there that have not been used. */
struct victims {
	enum queue_id queue; /* QUEUE_NONE if there are none */
	bool at_head;
	bool are_spent; /* they are chosen because a stream has done with them, not for their age */
};

/* What came of that. */
struct harvest {
	unsigned examined;
	unsigned clean, dirty; /* evicted */
};

/* An evicted page is coming back: see refault.h. */
struct refault {
	uint32_t interval; /* since its last use, by the clock of its set */
	unsigned note;     /* what the policy's evicted() returned */
	bool was_streamed; /* it had PAGE_STREAMED */
	int heading;       /* as in struct plan */
};

#define NOTE_BITS 2

struct policy {
	/* These run under the object's lock, and return the page's next place. */

	place_t (*admit)(struct page *page); /* it is used for the first time, or once evicted */
	place_t (*referenced)(struct page *page); /* a scan has found it used */

	/* This runs on the page daemon, with no object locked. */
	struct victims (*select)(struct set *set);

	/* The rest may be 0. */

	/* How many queues it has after QUEUE_ACTIVE, and after QUEUE_INACTIVE. */
	uint8_t more_active, more_inactive;
	/* The size of its state for each set, which starts as zeros: see policy_state(). */
	size_t state_bytes;

	/* On the page daemon: what came of a select(); and a time to look at pages, after a pass.
	 */
	void (*scanned)(struct set *set, struct victims victims, struct harvest harvest);
	void (*age)(struct set *set);
	/* After each allocation, so quickly: whether age() is due, though no frames are needed. */
	bool (*wants_to_age)(struct set *set);

	/* Under the object's lock. */
	place_t (*passed)(struct page *page); /* a stream has gone by it */
	unsigned (*evicted)(
		struct page *page); /* it loses its frame; returns a note of NOTE_BITS */
	void (*refaulted)(struct page *page, const struct refault *refault);

	/* For a policy that copies another system, in place of what the others share. */
	const struct pacing *pacing;
	void (*plan)(const struct miss *miss, struct plan *plan); /* readahead */
	bool reads_start_inactive;
	bool writes_only_neighbours; /* a write to swap has pages of one run */
	bool writes_everything;      /* pages of zeros and the compressed pool save no write */
};

/* By vm.policy. The last is NULL. */
extern const struct policy *const ebb_policies[];

static inline const struct policy *policy(struct ebb *mm)
{
	return ebb_policies[tunable(mm, TUNE_POLICY)];
}

static inline const struct pacing *pacing(struct ebb *mm)
{
	const struct pacing *own = policy(mm)->pacing;

	return own ? own : &ebb_usual_pacing;
}

/* The states lie policy by policy, and within each set by set. */
static inline size_t policy_stride(const struct policy *owner)
{
	return (owner->state_bytes + 7) / 8 * 8;
}

static inline void *policy_state(const struct set *set, const struct policy *owner)
{
	char *state = set->mm->policy_states;

	for (const struct policy *const *each = ebb_policies; *each != owner; each++)
		state += MAX_SETS * policy_stride(*each);
	return state + set->index * policy_stride(owner);
}

/* Of all policies and sets together. */
size_t ebb_policy_states_bytes(void);

#endif
