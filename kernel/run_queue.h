/* Each core's ready threads, and their movement between cores. Private to the scheduler. */
#pragma once

#include "hal/aarch64/cpu.h"
#include "hal/aarch64/spinlock.h"
#include "kernel/thread.h"
#include "kernel/timer.h"

/*
 * A core runs the first thread of its first level that has any. Programs move between two levels,
 * so that one which has waited for a disk, or may hold a lock, gets ahead of those that compute.
 */
enum level {
	LEVEL_SHELL = PRIORITY_SHELL,
	LEVEL_SYSTEM = PRIORITY_SYSTEM,
	LEVEL_PROMPT = PRIORITY_USER, /* just woken, or preempted inside the kernel */
	LEVEL_BATCH,                  /* has used up a time slice */
	LEVEL_IDLE,                   /* the idle thread, which is never queued */
};

struct ALIGNED(CACHE_LINE_SIZE) run_queue {
	/* Held across a context switch, so a queued or sleeping thread is off its stack. */
	struct spinlock lock;
	struct list ready[LEVEL_IDLE];
	unsigned load; /* threads ready or running, not counting the idle one */
	struct thread *current, *idle;
	bool preempt; /* the current thread should give way */

	/* Only the core itself touches the rest. */
	struct thread *previous;
	bool previous_must_move; /* to another core, once it is off its stack */
	struct thread *fp_owner; /* whose saved FP state the registers still equal, if anyone's */
	struct timer tick;
	unsigned ticks_without_batch;
};

extern struct run_queue run_queues[MAX_CPUS];

static inline bool thread_may_run_on(const struct thread *thread, unsigned cpu)
{
	return !(__atomic_load_n(&thread->shunned_cpus, __ATOMIC_RELAXED) & BIT(cpu));
}

/* Locks the queue of the core that a thread belongs to. */
struct run_queue *run_queue_lock_for(const struct thread *thread);

/* Removes and returns the thread that should run next, or NULL. The queue is locked. */
struct thread *run_queue_take_first(struct run_queue *queue);

/* Queues a ready thread that is on no queue: on its last core, unless another suits it better. */
void run_queue_place(struct thread *thread);

/* Moves a waiting thread from the busiest core to the least busy, if that evens their loads. */
void run_queue_balance(void);
