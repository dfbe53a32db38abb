/* The time of day. A board without a real-time clock boots at the start of 1970. */
#pragma once

#include "lib/base.h"

/* Nanoseconds since 1970, UTC. */
uint64_t wall_clock_ns(void);
uint64_t wall_clock_at_boot_ns(void);

/* Only before the first program starts: the vDSO keeps a copy. */
void wall_clock_set(uint64_t wall_ns);
