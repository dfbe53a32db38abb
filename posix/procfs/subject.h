/*
 * A subject is the process, or the thread, that a file of /proc is about. It may end at any moment,
 * and its exit waits for those who visit its memory. So the facts are first copied, and printed,
 * which may wait for memory, only once the visit is over. Private to posix/procfs.
 */
#pragma once

#include <ebb/inspect.h>

#include "posix/proc/address_space.h"
#include "posix/proc/task.h"
#include "posix/procfs/report.h"

struct subject {
	int id; /* the thread's, or else the process's */
	int pid, parent_pid, group, session;
	char name[PROCESS_NAME_SIZE];
	const char *state; /* such as "R (running)" */
	unsigned threads, cpu;
	uint64_t start_ns;
	struct usage usage, children_usage;
	uint64_t resident_limit; /* RLIMIT_RSS, in bytes */
	signal_set_t pending, pending_for_all, blocked, ignored, caught;
	int oom_bias;
	int wait_status; /* of a zombie */

	/* All zeros for a process that has given up its memory. */
	bool has_memory;
	bool has_regions; /* else they were being changed, and `pages` lacks what needs them */
	struct ebb_space_stats pages;
	size_t resident, peak_resident; /* pages */
	uaddr_t code_start, code_end, stack_pointer, heap_start;
	uint64_t stack_bytes;
};

/* These return 0 or -ESRCH. Neither waits for the subject, beyond a few milliseconds. */
MUST_CHECK int subject_describe(const struct report *report, struct subject *subject);
MUST_CHECK int subject_describe_with_memory(const struct report *report, struct subject *subject);

/* The report's process, or NULL once it has gone. Needs process_lock. */
struct process *subject_process(const struct report *report);

/* address_space_visit() for that process. NULL if it has gone, or has no memory. */
struct address_space *subject_visit(const struct report *report);

/* 0 for the shell. */
int subject_own_pid(void);

/* When a process started, or 0 if there is none. */
uint64_t subject_start_ns(int pid);

/* The lowest id from `id` on, of any process or of one's threads; or NO_ID. */
int subject_next_process(int id);
int subject_next_thread(int pid, int id);

/* Of all programs' threads. */
struct thread_census {
	unsigned running; /* or ready to */
	unsigned blocked; /* waiting for memory, a disk or a lock */
};

/* Suits interrupt handlers. */
struct thread_census subject_count_threads(void);
