/* Kernel threads. Each has a 16 KiB stack with a guard below it, and may carry a program. */
#pragma once

#include "hal/aarch64/fp.h"
#include "lib/list.h"

#define MAX_THREADS      1024
#define THREAD_NAME_SIZE 16

/* A ready thread runs before all of lower priority. Equals take turns. */
enum thread_priority {
	PRIORITY_SHELL,  /* answers the user, whatever else goes on */
	PRIORITY_SYSTEM, /* page daemon, laundry, drivers */
	PRIORITY_USER,   /* programs */
};

enum thread_state {
	THREAD_NEW,
	THREAD_READY,
	THREAD_RUNNING,
	THREAD_SLEEPING,
	THREAD_DEAD,
};

struct pmap;

struct thread {
	void *owner; /* the creator's to use; NULL at first */

	/* Anyone may read these, for display. */
	char name[THREAD_NAME_SIZE];
	enum thread_state state;
	unsigned cpu;
	uint64_t cpu_time_ns;  /* sampled at each scheduler tick */
	uint64_t user_time_ns; /* the part of that in its program */
	uint64_t stall_ns;     /* lost to a want of memory: see activity.h */
	bool ignores_signals;  /* in its latest wait, which was for memory, a disk or a lock */

	/* The rest is private to kernel/. */
	enum thread_priority priority;
	struct list link; /* in a run queue */
	struct list detached_link;
	unsigned level;        /* see run_queue.h */
	unsigned shunned_cpus; /* a bit for each that it must not run on */
	bool slice_is_over;
	bool wake_pending; /* woken while it was not asleep */
	bool interrupted;
	bool cancelled;
	bool finished; /* dead, and off its stack */
	void (*entry)(void *argument);
	void *argument;
	void *stack_pointer;
	struct pmap *pmap;
	uint32_t memory_word; /* lent to mm/ */
	unsigned stall_depth;
	uint64_t stall_since_ns;
	bool uses_fp;
	unsigned fp_cpu; /* where its FP state was last saved from */
	struct fp_state fp;
};

/* Makes a thread that will call entry(argument) once started. NULL if threads or memory ran out. */
struct thread *thread_create(const char *name, enum thread_priority priority,
                             void (*entry)(void *argument), void *argument);
void thread_start(struct thread *thread);

/* Creates, detaches and starts a thread that the system cannot boot without. */
void thread_start_essential(const char *name, enum thread_priority priority,
                            void (*entry)(void *argument), void *argument);

/* Ends the calling thread, as returning from its entry does. */
NORETURN void thread_exit(void);

/*
 * Every thread that ends needs one of these. Joining waits for its end and frees it, and also
 * disposes of a thread that was never started. Detaching has it freed soon after its end.
 */
void thread_join(struct thread *thread);
void thread_detach(struct thread *thread);

struct thread *thread_current(void);

/* Lets other ready threads run. */
void thread_yield(void);

/*
 * The cores that a thread may run on, a bit for each: at first, all. Setting returns 0, or -EINVAL
 * if none of them exists. A thread that is on another core gives way there at once, and moves.
 */
unsigned thread_affinity(const struct thread *thread);
int thread_set_affinity(struct thread *thread, unsigned cpus);

/*
 * Gives the calling thread a user address space, or none. A pmap may be destroyed once no thread
 * has it.
 */
void thread_set_pmap(struct pmap *pmap);

/*
 * Says whether the calling thread's FP registers are to survive switches, as a program's always do.
 * Returns the previous setting.
 */
bool thread_use_fp(bool wanted);

/*
 * Gets a thread's attention, from any context. Its interruptible waits fail with -EINTR until it
 * next heads for user mode, where the `interrupted` hook of user.h runs, or clears the request.
 * A thread that is running a program is brought into the kernel at once.
 */
void thread_interrupt(struct thread *thread);

/* Whether the calling thread has such a request; the second also withdraws it. */
bool thread_is_interrupted(void);
bool thread_clear_interrupt(void);

/*
 * Interrupts a thread that is to die. From now on even its waits for memory and for pages fail. For
 * a thread without an owner, which has no signals to handle, thread_interrupt() does as much.
 */
void thread_cancel(struct thread *thread);
bool thread_is_cancelled(void);

/* Starts the thread that frees detached threads. */
void thread_start_reaper(void);
