/* The scheduler, as kernel/ sees it. Most other code needs only thread.h and wait.h. */
#pragma once

#include "kernel/thread.h"

/* Prepares this core's queue, with the calling thread as its idle thread. */
void scheduler_init_cpu(void);

/* Runs threads on this core for ever. Interrupts must be masked. */
NORETURN void scheduler_idle(void);

/*
 * Has idle cores call `poll`, with interrupts masked, before they sleep. When it returns true they
 * look for work again instead. For a driver that expects an answer sooner than an interrupt comes.
 */
void scheduler_set_idle_poll(bool (*poll)(void));

/* Makes a new thread ready. */
void scheduler_start(struct thread *thread);

/* The first thing that a new thread does: completes the switch to it and enables interrupts. */
void scheduler_enter_thread(void);

/*
 * Sleeps until scheduler_wake(), or returns at once if that came first. It may return for no
 * reason. Interrupts must be masked, and no spinlock held.
 */
void scheduler_sleep(void);

/* Ends a thread's sleep, or else its next one. Callable from any context. */
void scheduler_wake(struct thread *thread);

/* Leaves the calling thread for good; thread_finished() is called once it is off its stack. */
NORETURN void scheduler_exit(void);
void thread_finished(struct thread *thread);

/* Gives way to a more urgent thread, if there is one and the caller may sleep. */
void scheduler_preemption_point(void);

/* The same for the ways out of an interrupt or a trap, where interrupts are masked. */
void scheduler_preempt_kernel(void);
void scheduler_preempt_user(void);

/* Whether the calling thread is a program's, or keeps one that is ready off its core. */
bool scheduler_holds_up_program(void);

/* The thread that this core is running, whatever has become of the stack. NULL early in boot. */
struct thread *scheduler_running_thread(void);
