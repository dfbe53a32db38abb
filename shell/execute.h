/* Runs lines. Only the shell's own thread calls these. */
#pragma once

#include "shell/line/parser.h"

/* Runs the line's commands in turn, until Ctrl-C. A line with a syntax error runs none. */
void execute_line(const char *line);

/* Runs a built-in command or a program, and returns its status. */
int execute_command(const struct words *words);

/* Refuses a line that was longer than the limit. */
void execute_refuse_long_line(void);

/* The status of the first command that failed in the latest line to run any, or 0. */
int execute_status(void);
void execute_set_status(int status);

/*
 * Calls `work` in a worker thread and returns its result, or a status of its own, with a message,
 * if that could not be had.
 */
int execute_in_worker(int (*work)(const struct words *words), const struct words *words);
