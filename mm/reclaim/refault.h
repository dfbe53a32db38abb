/*
 * Refaults: evicted pages that come back. An evicted page's record keeps a shadow entry, as in
 * Linux's workingset.c: the time of its last use, and the policy's note. When the page returns, the
 * time since then is its interval. Less the age at which pages are being evicted, that is its
 * distance: how many more frames would have kept it. The pool is sized by that, and
 * miss_curve.h tells from it what more RAM would do.
 *
 * The means here are updated by whoever evicts or faults, and a racing update may lose a sample.
 */
#ifndef MM_RECLAIM_REFAULT_H
#define MM_RECLAIM_REFAULT_H

#include "policy.h"

#define SHARE_ALL (1u << 30)

/* Running means, for each set's home. */
struct history {
	uint32_t eviction_age; /* how long pages have been idle when they are evicted */
	/* Out of SHARE_ALL. */
	uint32_t second_chances; /* chosen victims that turned out to have been used, and stayed */
	uint32_t waste[2];       /* readahead that was never used, from swap and from files */
};

static inline struct history *history_of(const struct set *set)
{
	return &set->mm->histories[set_home(set)->index];
}

/* Moves a running mean of about 2^`memory` samples towards a new one. */
static inline void mean_add(uint32_t *mean, uint32_t sample, unsigned memory)
{
	uint32_t old = relaxed_load(*mean);
	uint32_t gap = sample > old ? sample - old : old - sample;
	uint32_t step = (gap + (1u << memory) - 1) >> memory;

	relaxed_store(*mean, sample > old ? old + step : old - step);
}

void ebb_history_note_scan(struct set *set, struct victims victims, struct harvest harvest);
/* With the object locked: a page is being brought in, for the first time or again. */
void ebb_history_note_page_in(const struct page *page);

/* With the object locked: the shadow entry of a page that is losing its frame, and its return. */
uint32_t ebb_shadow_make(struct page *page);
void ebb_refault_note(struct page *page, uint32_t shadow, int heading);
/* The ticks since the last use that a shadow entry tells of. */
uint32_t ebb_shadow_age(const struct set *set, uint32_t shadow);

#endif
