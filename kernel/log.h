/* The kernel's messages. Callable from any context. Each call is one line, given without "\n". */
#pragma once

#include "lib/base.h"

#define LOG_LINE_SIZE 320 /* longer lines are cut */

/* Prints a line on the console and keeps it for dmesg. */
PRINTF_LIKE(1, 2) void log_message(const char *format, ...);

/* Only keeps it for dmesg. */
PRINTF_LIKE(1, 2) void log_detail(const char *format, ...);

/* The state of one source of repeated messages. All zeros at first. */
struct log_limit {
	uint64_t period_start_ns;
	unsigned printed;
	unsigned suppressed;
};

/* As log_message(), but at most 5 lines in 10 seconds; a later line counts the others. */
PRINTF_LIKE(2, 3) void log_limited(struct log_limit *limit, const char *format, ...);

/*
 * Copies kept text, time stamps and newlines included, and advances *position, which starts at 0.
 * Lines that have been overwritten are skipped. Returns the number of bytes: 0 at the end.
 */
size_t log_read(uint64_t *position, char *buffer, size_t size);
