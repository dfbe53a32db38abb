/* The kernel's threads, waits and spin locks on the host's threads, for a test to step through. */
#pragma once

#include <pthread.h>

#include "kernel/thread.h"

/* How long a test waits for anything before it aborts. */
#define PATIENCE_SECONDS 30

struct host_thread {
	pthread_t handle;
	void (*body)(void *argument);
	void *argument;
	const uint32_t *awaited; /* the word that it sleeps on, or NULL */
	bool is_held_back;       /* a wake does not get it going: it is "ready, but not running" */
	bool is_interrupted;
	bool is_finished;
};

/* Starts a thread, and returns when it has finished or gone to sleep. */
void host_thread_start(struct host_thread *thread, void (*body)(void *argument), void *argument);

/* Waits until the thread has finished, and returns true; or until it sleeps, and returns false. */
bool host_thread_settle(struct host_thread *thread);

void host_thread_hold_back(struct host_thread *thread, bool held_back);
void host_thread_interrupt(struct host_thread *thread);
void host_thread_join(struct host_thread *thread);
