/*
 * What the adaptive policy learns from the pages that it evicts and that come back.
 *
 * An evicted page's record keeps the time of its last use, and its standing: how often it had been
 * used, or that it was a loop's. If it returns, the time since then is its interval. Times are by
 * the eviction clock, so an interval is about the number of frames that it would have taken to keep
 * the page. All the numbers here are hints, and racing updates may lose one.
 */
#ifndef MM_POLICY_HINDSIGHT_H
#define MM_POLICY_HINDSIGHT_H

#include "../reclaim/evict.h"

/* A page that has been seen in use this often has left probation. */
#define USE_PROVEN 2

#define SHARE_ALL (1u << 30)

struct hindsight {
	/* How long a loop takes to come round. A page that is idle for longer is no part of it. */
	uint32_t lap;
	/*
	 * How long the start of a fill has been idle. A loop on its first lap may be heading there.
	 */
	uint32_t spared_age;
	/* How far a stream runs before it counts as a loop that does not fit: in swap, in files. */
	uint32_t patience[2];
	bool loop_is_file; /* the latest one */
	/* How long other pages have been idle when they are evicted. */
	uint32_t reach;
	/* How many more new file pages are taken to be worth keeping: those used again earn it. */
	uint32_t file_credit;

	/* Running means, out of SHARE_ALL. */
	uint32_t futility;  /* victims that had come back for just one use */
	uint32_t reprieves; /* chosen victims that turned out to have been used, and stayed */
	uint32_t waste[2];  /* readahead that was never used, from swap and from files */
};

void ebb_hindsight_init(struct ebb *mm);

/* The recent waste of readahead for objects of this kind. */
uint32_t ebb_hindsight_waste(const struct ebb_object *object);

/* The policy's remember() and returned(). */
uint32_t ebb_hindsight_remember(struct page *page);
void ebb_hindsight_returned(struct page *page, uint32_t memory, int heading);

/* A file page has come in for the first time; one has been used for the second time. */
void ebb_hindsight_file_came(struct ebb *mm);
void ebb_hindsight_file_reused(struct ebb *mm);

/* The daemon has evicted from `queue`; `beside_loop` if QUEUE_PASSED had pages. */
void ebb_hindsight_evicted(struct ebb *mm, enum queue_id queue, struct harvest harvest,
                           bool beside_loop);

#endif
