/*
 * Threads that wait on the shell's behalf.
 *
 * Whatever might wait for memory or a disk runs in a worker while the shell's own thread watches.
 * On Ctrl-C the worker is interrupted. If it is stuck where that cannot reach it, the shell leaves
 * it to finish alone and prompts again.
 */
#pragma once

#include "hal/aarch64/clock.h"
#include "shell/line/parser.h"

/* Creates the threads, so that no command has to find memory for one. */
void workers_start(void);

/*
 * Calls `work` with a copy of `words` and returns its result. Returns -EINTR if the worker was
 * left behind after Ctrl-C or at the deadline, or -EBUSY if all have been. For the shell's thread.
 */
int worker_run(int (*work)(const struct words *words), const struct words *words,
               uint64_t deadline_ns);
