/* Reads a trace from a file in one of the named formats. */
#pragma once

#include <stdio.h>

#include "tools/replay/trace.h"

#define EVERY_COLUMN (~0u)

enum unit {
	UNIT_UNKNOWN,
	UNIT_PAGES,
	UNIT_BYTES,
	UNIT_OBJECTS, /* each number names something that has pages of its own */
};

/* What the user has said about a trace. Zero leaves each open. */
struct notation {
	const char *format;
	const char *encoding;
	const char *header; /* for a table that has none */
	enum unit unit;
	unsigned column; /* from 1, or EVERY_COLUMN */
	bool is_hexadecimal;
	size_t first; /* how many references are wanted */
};

/*
 * Returns false after a message that gives `name` and the line at fault. The suffix of `name` may
 * state the format. Whatever is left out of the trace is noted on standard error.
 */
bool trace_load(FILE *file, const char *name, const struct notation *notation, struct trace *trace);
