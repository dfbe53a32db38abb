/*
 * What the cores have been doing since the start. Times are sampled: a scheduler tick counts whole
 * for whatever it interrupts.
 */
#pragma once

#include "hal/aarch64/cpu.h"

/* Only the core itself writes these. Anyone may read them, for display. */
struct ALIGNED(CACHE_LINE_SIZE) activity {
	uint64_t busy_ns; /* not idle */
	uint64_t user_ns; /* the part of that in programs */
	uint64_t switches, interrupts;
};

extern struct activity activities[MAX_CPUS];

/* From an interrupt whose tick, of this length, has found the current thread in its program. */
void activity_note_user_tick(uint64_t tick_ns);

/*
 * The current thread begins or ends a stall of mm/'s, which adds to its `stall_ns` exactly. So does
 * each tick that finds it waiting for its core while the page daemon or the laundry has that.
 */
void activity_note_stall(bool begins, uint64_t now_ns);

/* The time in which a program computed while some other thread waited for memory or a page. */
uint64_t activity_despite_stall_ns(void);
