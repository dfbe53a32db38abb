/*
 * What has been typed for a program and not yet read, with the editing of a terminal's line mode.
 */
#pragma once

#include "lib/base.h"
#include "posix/file/termios.h"

#define TYPED_LINE_SIZE 4096

struct typed_line {
	char text[TYPED_LINE_SIZE];
	size_t length;
	bool is_complete; /* it may be read; if it is empty as well, that is the end of the input */
};

/* Takes a typed byte into a line that is not complete, and echoes it. */
void typed_line_add(struct typed_line *line, const struct termios *settings, char byte);

/* Drops the first `size` bytes, which have been read. */
void typed_line_consume(struct typed_line *line, size_t size);
