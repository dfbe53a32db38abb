/*
 * Watching pages. The hardware tells only whether a page has been used since its accessed flag was
 * last cleared, so the adaptive policy learns how recently and how often by looking many times.
 *
 * A new page waits briefly on QUEUE_ACTIVE. Its first look then clears the flag that its fault set,
 * so that a second use can be told from the first. After that a hand, which goes round the frames
 * by number, looks at it. Looks are paid for by evictions, and by the allocations that use up the
 * last quarter of RAM, so that the first evictions are not blind. With memory to spare there are
 * none.
 */
#ifndef MM_POLICY_AGEING_H
#define MM_POLICY_AGEING_H

#include "fill.h"

#define WATCHED_SHARE 4

/* What the hand has lately seen of the older pages of one rank. */
struct activity {
	uint32_t oldest;  /* the age of the queue's head; pages of half that count as older */
	uint64_t watched; /* time by the eviction clock, summed over pages */
	uint32_t uses;
};

/* It belongs to the page daemon, `least_free` apart. */
struct ageing {
	uint32_t hand;                /* the next frame to look at */
	uint32_t debt;                /* looks that are due */
	uint32_t period, round_start; /* of the hand, by the eviction clock */
	uint32_t least_free;          /* since half of RAM was last free */
	struct activity ranks[PROVEN_RANKS];
	struct fill fill;
};

void ebb_ageing_init(struct ageing *ageing, const struct domain *domain);

/*
 * After each allocation, so quickly: whether RAM has filled far enough for more looks. Only a new
 * low counts, so programs that come and go in nearly full memory cost none.
 */
static inline bool ageing_is_due(struct ageing *ageing, const struct domain *domain)
{
	uint32_t free = queue_length(domain, QUEUE_FREE), least = relaxed_load(ageing->least_free);

	if (free > domain->frames / 2 && least != domain->frames)
		relaxed_store(ageing->least_free, domain->frames);
	return free < domain->frames / WATCHED_SHARE && free + domain->cluster <= least;
}

/* Lets time pass for the frames that have been used up, and gives new pages their first look. */
void ebb_ageing_catch_up(struct ageing *ageing, struct domain *domain);
/* Notes evictions from a queue, which pay for looks. */
void ebb_ageing_charge(struct ageing *ageing, enum queue_id queue, uint32_t evictions);
/* Moves the hand as far as has been paid for. */
void ebb_ageing_advance(struct ageing *ageing, struct domain *domain);

/* The queue for a page that has had its first look, by how often it has been seen in use. */
enum queue_id ebb_ageing_queue(const struct page *page);

/*
 * How many times as long as a page on probation one of this rank may stay idle. `age` is that of
 * the rank's oldest page.
 */
uint32_t ebb_ageing_weight(struct ageing *ageing, unsigned rank, uint32_t age);

#endif
