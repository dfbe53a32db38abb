#include "candidate.h"

#include "../object/object.h"
#include "hindsight.h"

static struct candidate oldest_of(struct domain *domain, enum queue_id queue)
{
	uint32_t stamp;

	if (!queue_length(domain, queue) || !ebb_queue_oldest_stamp(domain, queue, &stamp))
		return (struct candidate){.queue = QUEUE_NONE};
	return (struct candidate){queue, true,
	                          min32(eviction_clock(domain->mm) - stamp, LONG_AGO) + 1};
}

static struct candidate worse(struct candidate a, struct candidate b)
{
	return b.score > a.score ? b : a;
}

static struct candidate weighed(struct candidate candidate, uint32_t weight)
{
	candidate.score = (candidate.score + weight - 1) / weight;
	return candidate;
}

/*
 * A loop is sure to come round, so against one a page's past counts for nothing: whatever has been
 * idle for more than a lap gives way. That is how a loop that fits takes over from stale pages.
 */
static struct candidate idlest(struct domain *domain, struct ageing *ageing, bool against_loop)
{
	struct candidate spared = oldest_of(domain, QUEUE_SPARED);
	struct candidate victim =
		worse(oldest_of(domain, QUEUE_INACTIVE), oldest_of(domain, QUEUE_READ_ONCE));

	/* A program that goes back to the start of its fill will want the other end last. */
	spared.at_head = false;
	relaxed_store(domain->mm->hindsight->spared_age, spared.score);
	victim = worse(
		victim,
		weighed(spared, against_loop ? 1 : ebb_fill_weight(&ageing->fill, domain->mm)));
	for (unsigned rank = 0; rank < PROVEN_RANKS; rank++) {
		struct candidate proven = oldest_of(domain, QUEUE_PROVEN + rank);
		uint32_t weight = ebb_ageing_weight(ageing, rank, proven.score);

		victim = worse(victim, weighed(proven, against_loop ? 1 : weight));
	}
	return victim;
}

/*
 * The page that a loop has just left is the one that it will want last. Evicting that keeps the
 * rest of a loop that does not fit, where evicting the oldest would chase its tail.
 */
static struct candidate last_of_loop(struct domain *domain)
{
	struct candidate oldest = oldest_of(domain, QUEUE_PASSED);
	uint32_t lap = relaxed_load(domain->mm->hindsight->lap) + 4 * domain->cluster;

	/* Laps vary, and the loop's own resident pages must not seem idle for longer. */
	return oldest.score ? worse((struct candidate){QUEUE_PASSED, false, lap + lap / 4}, oldest)
	                    : oldest;
}

struct candidate ebb_candidate_choose(struct domain *domain, struct ageing *ageing)
{
	struct candidate loop = last_of_loop(domain);
	struct candidate victim = worse(loop, idlest(domain, ageing, loop.score > 0));

	if (victim.queue == QUEUE_NONE)
		return oldest_of(domain, QUEUE_ACTIVE);

	/* Such a page needs no write and probably no read, however idle the others are. */
	if (victim.queue != QUEUE_PASSED && queue_length(domain, QUEUE_READ_ONCE) &&
	    !relaxed_load(domain->mm->hindsight->file_credit))
		return oldest_of(domain, QUEUE_READ_ONCE);
	return victim;
}
