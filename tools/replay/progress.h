/* A line on standard error, if that is a terminal, that says how far a long task has come. */
#pragma once

#include <stddef.h>

#define PROGRESS_STEP ((size_t)1 << 17) /* references */

/* Names the task that starts now. */
void progress_start(const char *task);
void progress_show(size_t done, size_t total);
/* Wipes the line, before anything else is printed. */
void progress_clear(void);

/* For the loop over a trace's references. */
static inline void progress_step(size_t done, size_t total)
{
	if (done && done % PROGRESS_STEP == 0)
		progress_show(done, total);
}
