/* Finds the references in a trace's text. docs/replay.md describes the notations. */
#pragma once

#include <limits.h>

#include "tools/replay/unit.h"

#define EVERY_COLUMN UINT_MAX

/* What the user has said about a trace. Zeros leave everything to be found out. */
struct notation {
	enum unit unit;
	unsigned column; /* the word of each line that is the number, from 1; or EVERY_COLUMN */
	bool is_hexadecimal;
	size_t first; /* read only this many references */
};

struct listed_reference {
	uint64_t number;
	bool is_write;
	bool is_digits; /* had neither 0x nor a letter */
};

struct listing {
	struct listed_reference *references;
	size_t length;
	enum unit unit;           /* as the user or the text says */
	bool is_bare_hexadecimal; /* without 0x */
};

/*
 * Reads lines that end with LF. Returns false after a message that gives `name` and the line at
 * fault. The caller frees the references either way.
 */
bool notation_read(const char *text, const char *name, const struct notation *notation,
                   struct listing *listing);
