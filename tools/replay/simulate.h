/* Replays a trace through the shipping mm/, on the simulated machine of the host tests. */
#pragma once

#include <ebb/stats.h>

#include "tools/replay/trace.h"

#define MOST_SETTINGS 16

struct setting {
	const char *name;
	const char *value;
};

struct experiment {
	uint32_t frames;    /* page tables and mm/'s own records come out of these too */
	bool is_ceiling;    /* `frames` is the program's limit, on a machine with plenty */
	size_t noise_bytes; /* of each page; the rest compresses to nothing */
	uint64_t latency_ns;
	struct setting settings[MOST_SETTINGS]; /* tunables */
	unsigned setting_count;
};

/*
 * Returns the traffic that swap and the file saw, and mm/'s statistics at the end. Every reference
 * checks that its page holds what was last written to it.
 */
struct traffic replay_ebb(const struct trace *trace, const struct experiment *experiment,
                          const char *policy, struct ebb_stats *stats);
