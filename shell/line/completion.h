/* Tab completion: finds the word being typed, and extends it as far as all candidates agree. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "shell/line/editor.h"

#define COMPLETION_WORD_BYTES 256
#define COMPLETION_LIST_BYTES 1024

struct completion {
	char command[COMPLETION_WORD_BYTES]; /* the first word; empty while that is being typed */
	char word[COMPLETION_WORD_BYTES];    /* what has been typed, without its backslashes */
	const char *stem;                    /* the part of `word` after its last slash */

	unsigned matches;
	char common[COMPLETION_WORD_BYTES]; /* the longest start that all matches share */
	char list[COMPLETION_LIST_BYTES];   /* as many matches as fit, to show */
	unsigned listed;
};

/* Starts on the word before the cursor. Returns false for one that is quoted or too long. */
bool completion_begin(struct completion *completion, const struct editor *editor);

/*
 * Offers a candidate for the stem. `ending` follows it if it is the only match: a space, or a
 * byte such as '/' or '=' after which the word goes on.
 */
void completion_offer(struct completion *completion, const char *name, char ending);

/* Types what the matches have in common or, if that is nothing new, lists them. */
void completion_apply(const struct completion *completion, struct editor *editor);
