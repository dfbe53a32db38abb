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

/* Both return NULL, or else what is wrong. */
const char *input_unpack(FILE *file, struct input *input);
/* To a string in Latin-1. If `encoding` is NULL, it is that of the byte-order mark, or UTF-8. */
const char *input_decode(struct input *input, const char *encoding);
