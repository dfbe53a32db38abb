/* The table of processes that ps and top share. Its lines have no newline. */
#pragma once

#include "posix/proc/process.h"
#include "shell/output.h"

struct table_line {
	char text[128];
};

/* The columns that come and go. */
enum {
	COLUMNS_FAMILY = 1, /* PPID and THREADS */
	COLUMNS_LIMITS = 2, /* MAX_KB and MIN_KB */
};

/* Limits are shown while there are any. In a table that must be `narrow`, they displace others. */
unsigned process_table_columns(bool narrow);

struct table_line process_table_heading(unsigned columns);
struct table_line process_table_row(unsigned columns, const struct process_info *process);

/* A limit in KiB, or "-" for none. */
struct short_text limit_text(size_t pages);
