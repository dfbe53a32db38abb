/* Finds the name that a mistyped word most likely meant. */
#pragma once

#include <stdbool.h>

#define SUGGESTION_MAX_BYTES 31

/* Set `typed` and zero the rest, then offer every name that would have been right. */
struct suggestion {
	const char *typed;
	bool however_far; /* set it to get the nearest name even if none is close */
	char best[SUGGESTION_MAX_BYTES + 1]; /* empty until a name comes close */
	unsigned distance;
};

/* Keeps the name if it is close to what was typed, and closer than those before it. */
void suggestion_offer(struct suggestion *suggestion, const char *name);
