/*
 * The yardsticks. They see every reference, have every frame for data, keep a page's copy on
 * disk while it stays clean, and move one page a request.
 */
#pragma once

#include "tools/replay/trace.h"

/* Evict the page whose last use is the oldest. */
struct traffic replay_lru(const struct trace *trace, size_t frames);

/* Evict the page whose next use is the farthest: Belady's rule. No policy has fewer page-ins. */
struct traffic replay_optimum(const struct trace *trace, size_t frames);

/* Evict pages that were used once quickly, and keep those that were used often. */
struct traffic replay_s3_fifo(const struct trace *trace, size_t frames);

/* The accounting that they share. */

struct disk_copy {
	bool exists;   /* from the start, for a file's page */
	bool is_stale; /* the page has been written since it came in */
};

static inline void count_miss(struct traffic *traffic, const struct disk_copy *copy)
{
	traffic->page_ins += copy->exists;
	traffic->read_requests += copy->exists;
}

static inline void count_eviction(struct traffic *traffic, struct disk_copy *copy)
{
	traffic->page_outs += copy->is_stale;
	traffic->write_requests += copy->is_stale;
	*copy = (struct disk_copy){.exists = copy->exists || copy->is_stale};
}
