/* Commands that are not built in. */
#pragma once

#include "shell/line/parser.h"

#define PROGRAM_DIRECTORY "/bin/"

/* Runs the program that the first word names: a path, or a name in /bin. Returns a status. */
int program_run(const struct words *words);
