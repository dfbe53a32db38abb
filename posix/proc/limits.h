/* Resource limits, as getrlimit(2) shows them. Children inherit them. */
#pragma once

#include "lib/base.h"

#define UNLIMITED UINT64_MAX

/* The ones that mean something here. The others are only remembered. */
enum {
	RLIMIT_DATA = 2,
	RLIMIT_STACK = 3,
	RLIMIT_CORE = 4,
	RLIMIT_NPROC = 6,
	RLIMIT_NOFILE = 7,
	RLIMIT_MEMLOCK = 8,
	RLIMIT_AS = 9,
	LIMIT_COUNT = 16,
};

struct limit {
	uint64_t soft, hard;
};

/* Fills in the limits of a spawned process. */
void limits_init(struct limit limits[LIMIT_COUNT]);

/* The calling process's soft limit. */
uint64_t current_limit(int resource);

/* vm.lock_limit in bytes, or UNLIMITED if it has not been set. */
uint64_t lock_limit(void);

/* How many frames the memory manager has. */
uint64_t managed_frames(void);
