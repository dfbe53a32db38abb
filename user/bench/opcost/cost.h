/*
 * Measures a stretch of code by the guest's clock. While QEMU counts instructions, and nothing
 * waits for a disk, each nanosecond is one instruction, whichever thread executes it.
 */
#pragma once

#include <stddef.h>

void cost_begin(void);

/* Prints the figure `name`: the instructions since cost_begin(), divided by `times`. */
void cost_end(const char *name, size_t times);

/* Both of these around `times` calls. */
void cost_of(const char *name, size_t times, void (*operation)(void));
