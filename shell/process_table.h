/* The table of processes that ps and top share. Its lines have no newline. */
#pragma once

#include "posix/proc/process.h"

struct table_line {
	char text[80];
};

struct table_line process_table_heading(void);
struct table_line process_table_row(const struct process_info *process);
