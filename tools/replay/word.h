/* The words of a line of text: numbers, and kinds of access. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct span {
	const char *text;
	size_t length;
};

enum operation {
	NO_OPERATION,
	READ,
	WRITE,
};

/* Takes the next word off `rest`. Blanks, commas, quotes, brackets and the like part words. */
bool word_take(struct span *rest, struct span *word);

/* Without such characters at either end. */
struct span word_trim(struct span text);

/* Whether it is one of `names`, which have a space after each. Case does not matter. */
bool word_is_among(struct span word, const char *names);

/* A whole number in that base, or in 16 after 0x. */
bool word_number(struct span word, unsigned base, uint64_t *number);

enum operation word_operation(struct span word);
