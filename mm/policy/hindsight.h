/*
 * What the adaptive policy learns from the pages that it evicts and that come back.
 *
 * An evicted page's record keeps the time of its eviction and its standing then. Times are by the
 * eviction clock, so the refault distance is the number of frames by which RAM was too small to
 * keep the page. All the numbers here are hints, and racing updates may lose one.
 */
#ifndef MM_POLICY_HINDSIGHT_H
#define MM_POLICY_HINDSIGHT_H

#include "../frame/page.h"

/* A page that has been found in use this often has left probation. */
#define USE_PROVEN 2

#define SEVERITY_NONE 16
#define SHARE_ALL     (1u << 30)

enum standing {
	STANDING_PROBATION,
	STANDING_PROVEN,
	STANDING_PASSED_UP, /* left behind by an ascending stream */
	STANDING_PASSED_DOWN,
};

struct hindsight {
	/* How long a loop takes to come round. A page that is idle for longer is no part of it. */
	uint32_t lap;
	/* How long pages have been idle when they are evicted for their age. */
	uint32_t reach;
	/* How long the oldest proven page has been idle. */
	uint32_t tenure;
	/* How far a stream runs before its pages are dropped behind it. */
	uint32_t patience;
	/* The age of a page on probation counts this many times, over SEVERITY_NONE. */
	uint32_t severity;
	/* Recent evictions from probation and of proven pages, and how many came back soon. */
	uint32_t evicted[STANDING_PROVEN + 1], regretted[STANDING_PROVEN + 1];
	/* Out of SHARE_ALL: recent evictions of pages that had come back for just one use. */
	uint32_t futility;
	/* Out of SHARE_ALL: recent readahead that was never used, from swap and from files. */
	uint32_t waste[2];
};

void ebb_hindsight_init(struct ebb *mm);

/* The recent waste of readahead for objects of this kind. */
uint32_t ebb_hindsight_waste(const struct ebb_object *object);

/* The policy's remember() and returned(). */
uint32_t ebb_hindsight_remember(struct page *page);
void ebb_hindsight_returned(struct page *page, uint32_t memory, int heading);

/* The daemon has evicted `pages` from QUEUE_PASSED. */
void ebb_hindsight_dropped(struct ebb *mm, uint32_t pages);
/* It has evicted `pages` that were idle for `age`; `instead` of passed ones, if there were any. */
void ebb_hindsight_aged_out(struct ebb *mm, uint32_t pages, uint32_t age, bool instead);

#endif
