/*
 * The process table: what a process and each of its threads, called a task, consist of.
 * For posix/ only; the rest of the kernel uses process.h.
 *
 * One spinlock, process_lock, guards the table, the family ties and all signal state. Timers and
 * the out-of-memory killer take it, so its holder neither calls mm/ nor touches user memory.
 */
#pragma once

#include <ebb/oom.h>

#include "hal/aarch64/spinlock.h"
#include "kernel/thread.h"
#include "kernel/timer.h"
#include "kernel/wait.h"
#include "posix/proc/limits.h"
#include "posix/proc/process.h"
#include "posix/proc/signal.h"
#include "posix/proc/usage.h"

struct process {
	struct list link; /* in all_processes */
	int pid, group, session;
	struct process *parent; /* NULL for an orphan */
	int orphan_signal;      /* to be sent when it becomes one, or 0 */
	char name[PROCESS_NAME_SIZE];
	enum process_state state;
	uint64_t start_ns;
	struct list tasks;
	unsigned task_count;

	/* Signalled when a child or a task changes state, and when the process itself does. */
	struct condition changed;

	struct address_space *memory; /* NULL once released */
	struct descriptors *descriptors;
	bool borrows_memory; /* a child of vfork that has not yet called execve or exit */
	bool is_32_bit;
	bool is_protected;
	int oom_bias; /* see <ebb/oom.h>; unlike protection, children inherit it */
	struct limit limits[LIMIT_COUNT];
	struct capabilities capabilities;

	struct signal_action actions[SIGRTMAX]; /* from signal 1 */
	struct pending_signals pending;
	signal_set_t group_signals; /* sent to its group since it began to fork */
	struct timer alarm;
	uint64_t alarm_deadline_ns; /* 0 if there is none */
	uint64_t alarm_interval_ns;
	bool alarm_rests; /* see alarm_resume() */

	int unreported_signal; /* what stopped or continued it, until the parent has waited */
	struct exit_status status;
	struct thread *last_thread; /* of a zombie, for its collector to join */
	struct usage past_usage;    /* of ended tasks and replaced address spaces */
	struct usage children_usage;
};

struct task {
	struct list link; /* in its process */
	struct process *process;
	struct thread *thread;
	int tid;
	bool must_exit;

	signal_set_t blocked;
	signal_set_t awaited; /* by sigtimedwait */
	struct pending_signals pending;

	/* Only the task itself uses the rest, without the lock. */
	struct trap_frame *registers; /* during a system call */
	enum call_restart restart;
	uint64_t call_deadline_ns; /* see signal_call_deadline(); 0 if there is none */
	bool has_saved_mask;
	signal_set_t saved_mask; /* to be restored after signal_mask_during_call() */
	struct signal_stack signal_stack;
	uaddr_t tid_to_clear; /* a word to zero and wake at exit, for pthread_join */
};

extern struct spinlock process_lock;
extern struct list all_processes;

/* The parent of spawned processes. It has no tasks and is not in the table. */
extern struct process kernel_process;

static inline struct task *current_task(void)
{
	return thread_current()->owner;
}

static inline struct process *current_process(void)
{
	return current_task()->process;
}

/* Programs take process 1 for init, which here is the kernel. So ids begin after it. */
#define INIT_PID 1
#define LAST_ID  99999

/* The id that was given out last, and how many have been. Anyone may read them, for display. */
extern int latest_id;
extern uint64_t tasks_started;

/* How many tasks may exist at once. A zombie counts as one. */
unsigned task_limit(void);

/* How many do. */
unsigned task_total(void);

/* An empty process that is not yet in the table, or NULL. */
struct process *process_create(void);

/* Frees a process that is not in the table, and whatever it still holds. */
void process_destroy(struct process *process);

/* A task that will call entry(argument) once started. NULL at the limit or without memory. */
struct task *task_create(struct process *process, void (*entry)(void *), void *argument);

/* Frees a task that was never added. */
void task_discard(struct task *task);

/* The rest need process_lock. */

/* Gives a task its id and adds it to its process. The first also adds the process to the table. */
void task_add(struct task *task);

/* Takes a task out of its process. */
void task_remove(struct task *task);

/* Takes a process without tasks out of the table. */
void process_remove(struct process *process);

/* Whether the out-of-memory killer leaves it alone. */
static inline bool process_is_spared(const struct process *process)
{
	return process->is_protected || process->oom_bias == -EBB_MAX_OOM_BIAS;
}

static inline int process_oom_bias(const struct process *process)
{
	return process->is_protected ? -EBB_MAX_OOM_BIAS : process->oom_bias;
}

/* These return NULL if there is no such id. */
struct process *process_find(int pid);
struct task *task_find(int tid);

/* Releases process_lock, sleeps until `process` signals a change, and takes the lock again. */
int process_await_change(struct process *process, uint64_t deadline_ns, enum wait_mode mode);
