/* Commands that are not built in. */
#pragma once

#include "shell/line/parser.h"

#define PROGRAM_DIRECTORY "/bin/"

/* Runs the program that the first word names: a path, or a name in /bin. Returns a status. */
int program_run(const struct words *words);

/*
 * Runs the words from `first` on, for a command such as `limit`: a program, or a built-in command
 * that starts a job. If `words` came from such a call, they lose those before `first`.
 */
int program_run_from(const struct words *words, int first);
