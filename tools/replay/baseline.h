/*
 * The two yardsticks. Both see every reference, have every frame for data, keep a page's copy on
 * disk while it stays clean, and move one page a request.
 */
#pragma once

#include "tools/replay/trace.h"

/* Evict the page whose last use is the oldest. */
struct traffic replay_lru(const struct trace *trace, size_t frames);

/* Evict the page whose next use is the farthest: Belady's rule, which no policy misses less than.
 */
struct traffic replay_optimum(const struct trace *trace, size_t frames);
