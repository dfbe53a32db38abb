/*
 * A report is an open file of /proc, and an entry is a row in the table of a directory. Private to
 * posix/procfs.
 */
#pragma once

#include "kernel/mutex.h"
#include "posix/procfs/procfs.h"

#define KIB_PER_PAGE (PAGE_SIZE / KIB)

/* Room for the longest part: a region, with a path whose every byte needs an escape. */
#define REPORT_PAGES 5

#define NO_ID (-1)

/* Which file is meant. */
struct address {
	uint8_t directory; /* tree.c's number for it */
	uint8_t row;       /* in that directory, from 1; 0 is the directory itself */
	int pid;           /* 0 outside a process's directory */
	union {
		int tid; /* 0 outside a thread's */
		int descriptor;
	};
};

/* A file has show(), store() or both; or read(). A link has follow(). Anything else is a directory.
 */
struct entry {
	const char *name;

	/*
	 * Prints the text, or returns an error. A text without a bound comes in parts: if show()
	 * sets `has_more` it is called again, and finds its `cursor`, which starts at 0, as it left
	 * it.
	 */
	int (*show)(struct report *report);
	int (*store)(struct report *report, char *text);
	/* For a file that is no text, and is read at any offset. Returns as vnode_read_with() does.
	 */
	long (*read)(struct report *report, uint64_t offset, size_t size, ebb_copy_fn *copy,
	             void *context);
	int (*follow)(struct address link, struct vnode **target);

	const char *text;  /* for those, where several entries share one */
	uint8_t directory; /* of a directory */
};

struct report {
	struct address address;
	struct entry entry;
	uint64_t subject_start_ns; /* tells its process from a later one with the same pid */

	struct mutex lock; /* for the rest */
	uint64_t cursor;
	bool has_more;

	/* The part in hand, which lies at `offset` in the file. */
	char *pages[REPORT_PAGES];
	uint64_t offset;
	size_t length;
	bool lacks_memory;
};

/* These add to the text. They may wait for memory, and if there is none the read fails. */
void report_add(struct report *report, const char *bytes, size_t size);
PRINTF_LIKE(2, 3) void report_print(struct report *report, const char *format, ...);

/* Adds a name, with `newline` in the place of each, so that it cannot start a line of its own. */
void report_name(struct report *report, const char *name, const char *newline);

/* Adds a line such as "Rss:      12 kB", with the number ending at `column`. */
void report_kib(struct report *report, const char *label, int column, uint64_t kib);

/* Cuts the white space off both ends of what was written. */
char *report_trim(char *text);

/* Reads what was written as a number from `min` to `max`. Returns 0 or -EINVAL. */
MUST_CHECK int report_parse(char *text, int min, int max, int *number);

/* A show() that prints the entry's `text` as a line. */
int show_text(struct report *report);
