/* Jobs: the processes that the shell has started, each with a process group of its own. */
#pragma once

#include <ebb/limit.h>

#include "posix/proc/process.h"
#include "shell/line/parser.h"

/* Something to do at intervals while a job runs. */
struct job_ticker {
	uint64_t interval_ns;
	void (*tick)(void *context);
	void *context;
};

/* The limits for jobs that start from now on. */
void jobs_set_limits(struct ebb_limits limits);
struct ebb_limits jobs_limits(void);

/* Whether they join the trace that is being made. */
void jobs_set_traced(bool are_traced);

/* Starts a process, from a worker thread. Returns as process_spawn() does. */
int job_spawn(const struct spawn_request *request, char cause[PROCESS_CAUSE_SIZE]);

/*
 * Has a worker call `spawn`, which calls job_spawn() and returns a status. Then announces a
 * background job, or waits for a foreground one and reports a bad end. Returns the status.
 *
 * The first Ctrl-C sends the job SIGINT and the second SIGKILL; the third stops waiting for it.
 */
int job_run(int (*spawn)(const struct words *words), const struct words *words,
            const struct job_ticker *ticker);

/* The pid of the job that started last, or 0. */
int job_latest(void);

/* Waits for a background job, unless it has ended. Returns its status, -ECHILD or -EINTR. */
int job_wait(int pid);

/* Waits for all of them. Returns the first bad status that no earlier wait has returned, or 0. */
int jobs_wait_for_all(void);

/* What the jobs that have been collected since the last call have consumed. */
struct usage jobs_take_usage(void);

/* Reports the background jobs that have ended. */
void jobs_report_ended(void);
