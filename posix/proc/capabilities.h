/*
 * Capabilities. The one user is root, who has them all, but a program may give some up. That holds
 * for its threads and children until execve, which restores them as it does for root on Linux.
 */
#pragma once

#include "lib/base.h"

#define ALL_CAPABILITIES (BIT(41) - 1)

/* The ones that mean something here. The others are only remembered. */
#define CAP_IPC_LOCK     BIT(14) /* RLIMIT_MEMLOCK does not bind */
#define CAP_SYS_ADMIN    BIT(21) /* swapon and swapoff */
#define CAP_SYS_RESOURCE BIT(24) /* raising a hard limit */

/* All zeros is a new program's state. */
struct capabilities {
	uint64_t not_effective, not_permitted, inheritable;
};
