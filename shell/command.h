/*
 * What a built-in command is, and what it may call.
 *
 * Ctrl-C is thread_interrupt() on the thread that runs the command: its interruptible waits fail,
 * and a loop that does not wait tests thread_is_interrupted().
 */
#pragma once

#include "lib/base.h"
#include "shell/line/parser.h"

/* Statuses, as in the POSIX shell. */
enum {
	STATUS_OK = 0,
	STATUS_FAILED = 1,
	STATUS_USAGE = 2,
	STATUS_CANNOT_RUN = 126,
	STATUS_NOT_FOUND = 127,
	STATUS_SIGNAL = 128, /* plus its number */
	STATUS_INTERRUPTED = 130,
};

struct completion;

struct command {
	const char *name;
	const char *arguments; /* as in a usage line; NULL if it takes none */
	const char *summary;
	const char *details; /* optional */
	const char *example;

	/* Returns a status. The shell follows STATUS_USAGE with the usage line. */
	int (*run)(const struct words *words);

	/* Offers candidates for an argument. Optional; must not wait. */
	void (*complete)(struct completion *completion);

	bool may_wait;   /* for memory or a disk, so it runs in a worker thread */
	bool takes_jobs; /* it understands `&` */
};

/* Each file of shell/commands has one group, which ends with an entry without a name. */
extern const struct command date_commands[];
extern const struct command demo_commands[], disk_commands[], file_commands[], free_commands[],
	help_commands[], limit_commands[], selftest_commands[], process_commands[],
	sysctl_commands[], system_commands[], time_commands[], top_commands[], trace_commands[],
	vmstat_commands[], why_commands[], wss_commands[];

/* The commands in the order in which `help` lists them; NULL past the last. */
const struct command *command_at(unsigned index);

/* NULL if there is no such command. */
const struct command *command_find(const char *name);

/* Offers the names of all commands. */
void command_complete_name(struct completion *completion);

void command_print_usage(const struct command *command);

/* Prints the command's name and a message, on a line of their own. Returns STATUS_FAILED. */
PRINTF_LIKE(2, 3) int command_fail(const struct words *words, const char *format, ...);
