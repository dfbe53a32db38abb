/*
 * Boot arguments: words of the form NAME or NAME=VALUE. Names match in either case. Single or
 * double quotes keep spaces in a value. A byte-order mark and any kind of line end are ignored,
 * and so is the rest of a line from a word that starts with "#". Inside double quotes, "" stands
 * for one.
 */
#pragma once

#include "lib/base.h"

#define BOOTARGS_SIZE 8192

/*
 * Replaces the arguments with those in up to `length` bytes of text. Returns 0, or -E2BIG if words
 * beyond BOOTARGS_SIZE were dropped, or -EINVAL if a quote was left open, and closed at its line's
 * end.
 */
int bootargs_parse(const char *text, size_t length);

/* Whether the text had UTF-16's byte-order mark, and so may have ended at a zero too early. */
bool bootargs_were_utf16(void);

/* The last value given for a name: "" if it had none, and NULL if the name is absent. */
const char *bootarg(const char *name);

/* Steps through all arguments in order; *position starts at 0. Names come in lower case. */
bool bootargs_next(size_t *position, const char **name, const char **value);
