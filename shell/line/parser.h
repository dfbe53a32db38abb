/*
 * Splits a line into commands, and commands into words, by a subset of the POSIX shell's rules.
 *
 * Blanks separate words. Single quotes, double quotes and backslashes keep them together. A `;`
 * ends a command, and so does `&`, which also sends it to the background. A `#` in place of a
 * word starts a comment. Nothing is expanded.
 */
#pragma once

#include <stdbool.h>

#include "shell/line/limits.h"

/* One command. `word` points into `text`, so a plain copy of this structure is not one. */
struct words {
	int count;
	const char *word[LINE_MAX_WORDS + 1]; /* NULL after the last */
	bool background;
	char text[LINE_MAX_BYTES + 1];
};

/*
 * Parses the command at `*line` and moves `*line` past it, to the NUL after the last one. The
 * command may have no words. Returns NULL, or a sentence that says what is wrong with it.
 */
const char *parse_command(const char **line, struct words *words);

/* Returns the first error of any command in the line, or NULL. Overwrites `scratch`. */
const char *parse_check(const char *line, struct words *scratch);

/* Makes `copy` the same command as `words`, with text of its own. */
void words_copy(struct words *copy, const struct words *words);

/* Removes the first `count` words, of which it must have as many. */
void words_drop(struct words *words, int count);

/* Whether the byte needs a backslash before it to stand for itself in a word. */
bool parse_is_special(char byte);
