/* Resource limits, as getrlimit(2) shows them, and root's right to exceed them. Children inherit
 * both. */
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

/* The capabilities that mean something here. The others are only remembered. */
#define CAP_IPC_LOCK     BIT(14) /* RLIMIT_MEMLOCK does not bind */
#define CAP_SYS_ADMIN    BIT(21) /* swapon and swapoff */
#define CAP_SYS_RESOURCE BIT(24) /* raising a hard limit */
#define CAP_SYS_TIME     BIT(25) /* setting the clock */

/* What a program has given up. Root gets it all back at execve, so all zeros is a new one's. */
struct capabilities {
	uint64_t not_effective, not_permitted, inheritable;
};

bool current_is_capable(uint64_t capability);

/* Fills in the limits of a spawned process. */
void limits_init(struct limit limits[LIMIT_COUNT]);

/* The calling process's soft limit. */
uint64_t current_limit(int resource);

/* Tells the memory manager how much a process may lock, after that may have changed. */
void limits_bind_locking(int pid);

/* Does so for the caller, who is about to lock memory. False if it has no right to lock any. */
bool limits_begin_locking(void);

/* How many frames the memory manager has. */
uint64_t managed_frames(void);
