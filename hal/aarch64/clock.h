/* Time, from the generic timer. */
#pragma once

#include "lib/base.h"

#define NS_PER_US     1000UL
#define NS_PER_MS     1000000UL
#define NS_PER_SECOND 1000000000UL

/* A deadline that never comes. Deadlines are values of clock_now_ns(). */
#define NO_DEADLINE UINT64_MAX

void clock_init(void);

/* Nanoseconds since boot, the same on every core. */
uint64_t clock_now_ns(void);

/* Spins for at least this long. For microseconds; threads sleep through longer waits. */
void clock_delay_ns(uint64_t duration_ns);

/* Has this core's timer interrupt raised from the deadline on. Others use kernel/timer.h. */
void clock_set_alarm(uint64_t deadline_ns);
