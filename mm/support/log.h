/* Messages for the host. Formats know %s and %u, nothing else. */
#ifndef MM_SUPPORT_LOG_H
#define MM_SUPPORT_LOG_H

#include <stdarg.h>

#include "lock.h"

#define LINE_SIZE 240

struct log {
	struct spinlock lock;
	uint64_t window_start_ns;
	unsigned lines;      /* in this window */
	unsigned suppressed; /* since the last line */
};

void ebb_log_init(struct ebb *mm);

void ebb_vformat(char line[LINE_SIZE], const char *format, va_list arguments);
__attribute__((format(printf, 2, 3))) void ebb_format(char line[LINE_SIZE], const char *format,
                                                      ...);

/* Logs a line, unless there have been too many of late. */
__attribute__((format(printf, 2, 3))) void ebb_log(struct ebb *mm, const char *format, ...);

#endif
