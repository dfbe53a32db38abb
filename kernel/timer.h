/* Calls made at a deadline, from the timer interrupt. */
#pragma once

#include "hal/aarch64/clock.h"
#include "lib/list.h"

/* Fill in `expired` and `argument`, and zero the rest. */
struct timer {
	void (*expired)(void *argument);
	void *argument;
	uint64_t deadline_ns;
	bool pending;
	struct list link;
};

void timer_init(void);

/* Starts a timer on this core, or moves its deadline. Callable from any context. */
void timer_start(struct timer *timer, uint64_t deadline_ns);

/* Stops a timer, from any context. Its call may already be under way on another core. */
void timer_cancel(struct timer *timer);

/* Also waits for such a call, so the caller must hold no lock that the call takes. */
void timer_cancel_and_wait(struct timer *timer);

/* Makes the calls that are due on this core. For interrupt controllers. */
void timer_handle_interrupt(void);
