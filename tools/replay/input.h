/* The bytes of a trace's file: libarchive unpacks them, and ICU decodes them. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#ifndef MOST_INPUT_BYTES
#define MOST_INPUT_BYTES ((size_t)512 << 20)
#endif

struct input {
	char *bytes; /* the caller frees them, whatever happens */
	size_t length;
	bool is_cut; /* there was more than MOST_INPUT_BYTES */
};

/* Both return false after a message that starts with `name`. */
bool input_unpack(FILE *file, const char *name, struct input *input);

/*
 * Makes the bytes a string in Latin-1, so that a character is a byte. If `encoding` is NULL, it is
 * that of the byte-order mark, or UTF-8.
 */
bool input_decode(struct input *input, const char *name, const char *encoding);
