/*
 * Processes, as the rest of the kernel sees them.
 *
 * A process is an address space, a descriptor table and one or more threads that run at EL0. The
 * kernel is the parent of the processes that it spawns and must collect each with process_wait().
 * Each of those leads a new process group, whose number is its pid. Orphans are collected silently.
 *
 * Only process_spawn() allocates or waits for paging, so the rest answer while the system thrashes.
 */
#pragma once

#include "lib/base.h"
#include "posix/proc/signal_numbers.h"
#include "posix/proc/usage.h"

#define PROCESS_NAME_SIZE  16
#define PROCESS_CAUSE_SIZE 240 /* holds the memory manager's report of a kill */

struct descriptors;
struct ebb_limits;
struct ebb_space;

/* What to run: the file at `path`, or the ELF `image`, which must stay valid for ever. */
struct spawn_request {
	const char *path;
	const void *image;
	size_t image_size;
	const char *const *argv;         /* ends with NULL; the environment is a fixed, small one */
	bool background;                 /* its standard input is /dev/null, not the console */
	bool is_traced;                  /* it joins the trace of <ebb/trace.h> */
	const struct ebb_limits *limits; /* on its memory; or NULL */
};

/* How a process ended. */
struct exit_status {
	int code;   /* what it passed to exit, if `signal` is 0 */
	int signal; /* the signal that ended it, or 0 */
	/* Why the kernel sent that signal, as in "write to unmapped address 0x0"; may be empty. */
	char cause[PROCESS_CAUSE_SIZE];
	struct usage
		usage; /* with that of the children it waited for; process_wait() fills it in */
};

enum process_state {
	PROCESS_RUNNING,
	PROCESS_STOPPED,
	PROCESS_EXITING,
	PROCESS_ZOMBIE,
};

/* One row of a process listing. */
struct process_info {
	int pid;
	int parent_pid; /* 0 for the kernel's children and for orphans */
	int group;
	char name[PROCESS_NAME_SIZE];
	enum process_state state;
	unsigned threads;
	bool is_32_bit;
	bool is_protected;
	uint64_t cpu_time_ns;
	uint64_t virtual_pages;
	uint64_t resident_pages;
	uint64_t swapped_pages;
	uint64_t faults, major_faults;
	uint64_t pages_in; /* read or unpacked */
};

/* Prepares for processes and installs the out-of-memory hook. Call once, before the first spawn. */
void process_init(void);

/*
 * Starts a program with the console as its standard files. Returns its pid, or a negative errno
 * with a phrase in `cause` such as "built for x86-64, not for ARM". Only -ENOENT means that
 * `path` itself does not exist.
 */
int process_spawn(const struct spawn_request *request, char cause[PROCESS_CAUSE_SIZE]);

/*
 * Waits up to `timeout_ns` (0 polls, UINT64_MAX is for ever) for the spawned process `pid`, or for
 * any if `pid` is -1, and collects it. Its memory has been released by then. Returns its pid,
 * -ETIMEDOUT, -EINTR after thread_interrupt(), or -ECHILD if there is nothing to wait for.
 */
int process_wait(int pid, uint64_t timeout_ns, struct exit_status *status);

/*
 * Sends a signal to process `pid`, to every member of group -`pid`, or to all if `pid` is -1.
 * Returns 0, -ESRCH or -EINVAL. May sleep, so not for interrupt handlers.
 */
int process_kill(int pid, int signal);

/* Exempts a process from out-of-memory kills, or ends that. Returns 0 or -ESRCH. */
int process_protect(int pid, bool is_protected);

/* Makes it a more or less likely victim: see <ebb/oom.h>. Returns 0 or -ESRCH. */
int process_set_oom_bias(int pid, int bias);

/* Describes the process with the lowest pid above `after_pid`. Returns false if there is none. */
bool process_next(int after_pid, struct process_info *info);

/* Calls `visit` while the address space of `pid` cannot go away. Returns 0 or -ESRCH. */
int process_visit_space(int pid, void (*visit)(struct ebb_space *space, void *context),
                        void *context);

/* The rest is for system calls: the caller must be a thread of a process. */

/* The caller's descriptors and working directory, which all its threads share. */
struct descriptors *current_descriptors(void);

/* Whether the caller runs in AArch32 state, where pointers and longs have 32 bits. */
bool current_is_32_bit(void);

/* Sends the calling thread a signal, such as SIGPIPE. It acts when the system call returns. */
void signal_raise(int signal);

/*
 * Blocks exactly the signals in `mask` (bit N-1 for signal N) until the system call has returned
 * and any handler has been entered, as ppoll and pselect require.
 */
void signal_mask_during_call(uint64_t mask);
