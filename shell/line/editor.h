/*
 * The line editor: bytes in, echo out, and now and then a finished line.
 *
 * It moves the cursor with backspaces and by retyping, so it needs no knowledge of the terminal
 * and a plainly typed line is echoed as plain bytes. Text is UTF-8, one column a character.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "shell/line/history.h"
#include "shell/line/keys.h"
#include "shell/line/limits.h"

#define CLEAR_SCREEN "\033[H\033[2J"

enum editor_event {
	EDITOR_EDITING,  /* nothing for the caller to do */
	EDITOR_LINE,     /* `line` is finished */
	EDITOR_TOO_LONG, /* a line was finished, but part of it did not fit: do not run it */
	EDITOR_COMPLETE, /* Tab: complete the word before `cursor` */
};

/* Set `prompt` and `write`, and zero the rest. */
struct editor {
	const char *prompt;
	void (*write)(const char *bytes, size_t count);

	char line[LINE_MAX_BYTES + 1]; /* always NUL-terminated */
	size_t length;
	size_t cursor;
	bool overflowed;

	struct key_decoder decoder;
	struct history history;
	unsigned recalled_age;          /* which line of the history is shown; 0 for none */
	char draft[LINE_MAX_BYTES + 1]; /* what was being typed before that */
};

/* Shows the prompt and starts an empty line. */
void editor_begin(struct editor *editor);

/* Takes one byte from the terminal. After a finished line, call editor_begin() again. */
enum editor_event editor_feed(struct editor *editor, unsigned char byte);

/* Inserts text at the cursor, as if it had been typed. */
void editor_insert(struct editor *editor, const char *text, size_t count);

/* Shows the prompt and the line again, after other output has left the cursor on a fresh row. */
void editor_redraw(struct editor *editor);
