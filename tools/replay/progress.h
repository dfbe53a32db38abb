/* A line on standard error, if that is a terminal, that says how far a long run has come. */
#pragma once

#include <stddef.h>

/* Names the task that starts now. */
void progress_start(const char *format, ...) __attribute__((format(printf, 1, 2)));
/* Call it for each reference. They count across tasks, so many short tasks show too. */
void progress_step(size_t done, size_t total);
/* Wipes the line, before anything else is printed. */
void progress_clear(void);
