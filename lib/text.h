/* Helpers for text that the C library lacks, or offers only with sharp edges. */
#pragma once

#include "lib/base.h"

/* The byte-order mark, which editors on Windows put at the start of a file. */
#define UTF8_BOM "\xef\xbb\xbf"

/* Copies what fits into `size` bytes, always terminated. Returns whether all of it did. */
bool text_copy(char *to, const char *from, size_t size);

/* The same, in lower case, which is how devices are named. */
void text_copy_lower(char *to, const char *from, size_t size);

bool text_starts_with(const char *text, const char *prefix);

/* Reads all of `text` as a decimal or 0x number. Returns 0, -EINVAL or -ERANGE. */
MUST_CHECK int text_to_number(const char *text, uint64_t *number);

static inline bool is_space(char character)
{
	return character == ' ' || (character >= '\t' && character <= '\r');
}

static inline bool is_digit(char character)
{
	return character >= '0' && character <= '9';
}

static inline char to_lower(char character)
{
	return (char)(character >= 'A' && character <= 'Z' ? character - 'A' + 'a' : character);
}
