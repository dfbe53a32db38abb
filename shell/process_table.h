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
	COLUMNS_STATE = 2,  /* STATE and FLAGS */
	COLUMNS_MAJOR = 4,  /* the faults that waited for a read */
	COLUMNS_LIMITS = 8, /* MAX_KB and MIN_KB */
};

/* Whether any process has a limit. Those columns are shown only then. */
bool process_table_has_limits(void);

struct table_line process_table_heading(unsigned columns);
struct table_line process_table_row(unsigned columns, const struct process_info *process);

/* A limit in KiB, or "-" for none. */
struct short_text limit_text(size_t pages);
