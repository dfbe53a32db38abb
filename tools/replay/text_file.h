/* A file as plain ASCII, however it was compressed and encoded. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

/* A small file can unpack to any size, so no more than this is ever read or unpacked. */
#ifndef MOST_TEXT_BYTES
#define MOST_TEXT_BYTES ((size_t)512 << 20)
#endif

struct text {
	char *bytes;
	size_t length;
	bool is_cut; /* at MOST_TEXT_BYTES */
};

/*
 * Reads a file, which may be packed with gzip, xz, zstd or bzip2, and may be UTF-16, UTF-32 or any
 * encoding that extends ASCII. In the result every line ends with LF, each other character that is
 * not printable ASCII or a tab is a space, and a zero follows. The caller frees `bytes`, even
 * after a failure. Returns what is wrong, or NULL.
 */
const char *text_file_read(FILE *file, struct text *text);
