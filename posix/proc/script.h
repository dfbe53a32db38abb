/* The first line of a "#!" script. */
#pragma once

#include "lib/base.h"

#define SCRIPT_LINE_SIZE 256

struct script {
	char line[SCRIPT_LINE_SIZE + 1]; /* the caller puts the start of the file here */
	const char *interpreter;
	const char *argument; /* the rest of the line, as one word, or NULL */
	const char *blemish;  /* what will trouble the interpreter, if that is a shell, or NULL */
};

/* Whether the first `size` bytes of `line` begin a script. */
bool script_detect(const struct script *script, size_t size);

/*
 * Splits the line of a detected script in place. It may start with UTF-8's byte-order mark and end
 * with CRLF. Returns 0, or -ENOEXEC with a phrase for the user in `cause`.
 */
int script_parse(struct script *script, size_t size, const char **cause);
