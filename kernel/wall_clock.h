/*
 * The time of day. A board without a real-time clock boots at the start of 1970, until
 * fs/boot_clock.h moves it on.
 */
#pragma once

#include "lib/base.h"

/* Nanoseconds since 1970, UTC. */
uint64_t wall_clock_ns(void);
uint64_t wall_clock_at_boot_ns(void);

/*
 * Returns 0, or -EINVAL for a time that would put the boot before 1970, or is after 2262. It may
 * sleep. A wait that has begun keeps its length, even if it was for a time of day.
 */
int wall_clock_set(uint64_t wall_ns);

/* For the one keeper of a copy: `changed` is called after each setting, and may sleep. */
void wall_clock_watch(void (*changed)(void));
