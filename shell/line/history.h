/* The most recent lines, as many as fit in a fixed buffer. */
#pragma once

#include <stddef.h>

#include "shell/line/limits.h"

/* All zeros is an empty history. */
struct history {
	char text[LINE_MAX_BYTES + 1]; /* NUL-terminated lines, newest first */
	size_t used;
};

/* Remembers a line of at most LINE_MAX_BYTES, unless it is empty or repeats the newest. */
void history_add(struct history *history, const char *line);

/* The line entered `age` lines ago, 1 being the newest; NULL if there is none. */
const char *history_get(const struct history *history, unsigned age);
