/* Reads commands' arguments. Each function prints what is wrong before it returns false. */
#pragma once

#include "lib/base.h"
#include "shell/line/parser.h"

/* Word `index` as a whole number from `min` to `max`. `what` names it in the message. */
bool argument_number(const struct words *words, int index, const char *what, int min, int max,
                     int *number);

bool argument_pid(const struct words *words, int index, int *pid);

/* Word `index` as seconds, such as "2" or "0.25", from 0.01 up to a day. */
bool argument_seconds(const struct words *words, int index, uint64_t *duration_ns);

/* How often, and how many times, a command reports. */
struct schedule {
	uint64_t interval_ns;
	int count; /* 0 for no end */
};

/* Reads the optional words [SECONDS [COUNT]], which start at `index` and are the last. */
bool argument_schedule(const struct words *words, int index, struct schedule *schedule);

/* Whether word `index` exists and is that text. Prints nothing. */
bool argument_is(const struct words *words, int index, const char *text);
