/* Waiting for a child to end, stop or continue. */
#pragma once

#include "posix/proc/task.h"

/* The options of waitid(2). */
#define WNOHANG    BIT(0)
#define WSTOPPED   BIT(1)
#define WEXITED    BIT(2)
#define WCONTINUED BIT(3)
#define WNOWAIT    BIT(24)

struct wait_request {
	int pid;   /* this child only, unless 0 */
	int group; /* children in this group only, unless 0 */
	unsigned options;
};

struct wait_report {
	struct signal_info change; /* as SIGCHLD would describe it */
	struct exit_status status; /* if it has ended */
	struct usage usage;
};

/*
 * Waits for a child of the calling process and, if it has ended, frees it.
 * Returns its pid, 0 if WNOHANG found nothing to report, -ECHILD or -EINTR.
 */
int wait_for_child(const struct wait_request *request, struct wait_report *report);
