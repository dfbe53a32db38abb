/*
 * A load's focus is the part that it is about, as against preparing and checking. The benchmark
 * counts that part's traffic separately, and may slow the disks while it lasts. To give it time,
 * the program prints "@focus" or "@done" and waits for Enter.
 */
#pragma once

#include <stdint.h>

void focus_begin(void);

/* Also prints the figure "worst_ms", if any wait was noted. */
void focus_end(void);

/* Notes that somebody has been waiting since this time, and is served now. */
void note_wait(uint64_t since_ns);
