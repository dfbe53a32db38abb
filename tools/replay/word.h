/* The words of a trace's line, and the cells of a table's row. */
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
	WRITE
};

enum spelling {
	NO_NUMBER,
	DIGITS,      /* taken as decimal, though they may turn out to be hexadecimal */
	HEX_LETTERS, /* such as 3f80 */
	HEX_PREFIX,  /* such as 0x3f80 */
};

/* A word is an operation, a number, both as in "W12", or neither. */
struct word {
	struct span span;
	enum operation operation;
	enum spelling spelling;
	uint64_t number;
};

/* Takes the next word off `rest`. Spaces, punctuation and quotes part them. False at the end. */
bool word_take(struct span *rest, struct word *word);

/* Whether the text is one word, and which. */
bool word_only(struct span text, struct word *word);

/*
 * Takes the next cell off `rest`. Cells are parted by the delimiter, except within double quotes;
 * a space stands for any run of spaces and tabs. False at the end.
 */
bool cell_take(struct span *rest, char delimiter, struct span *cell);

/* Whether the text is one of `names`, which are in lower case and end with NULL. */
bool span_is_among(struct span span, const char *const *names);
