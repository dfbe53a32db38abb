/* The command line, and the lines that the benchmark reads. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "user/bench/support/support.h"

#define STATUS_USAGE 2

static const struct command *all_commands;
static char **arguments;

void fail(const char *file, int line, const char *condition)
{
	fprintf(stderr, "%s:%d: failed: %s (last error: %s)\n", file, line, condition,
	        strerror(errno));
	exit(EXIT_FAILURE);
}

static _Noreturn void refuse(const char *reason)
{
	fprintf(stderr, "%s: %s. The commands are:\n", program_invocation_short_name, reason);
	for (const struct command *command = all_commands; command->name; command++)
		fprintf(stderr, "  %s %s\n", command->name, command->usage);
	exit(STATUS_USAGE);
}

size_t next_argument(void)
{
	char *end;

	if (!*arguments)
		refuse("a number is missing");

	long number = strtol(*arguments++, &end, 10);

	if (*end != '\0' || number <= 0)
		refuse("each argument must be a number above 0");
	return number;
}

void print_figure(const char *name, double value)
{
	printf("figure %s %.3f\n", name, value);
}

int run_command(const struct command *commands, int argc, char **argv)
{
	all_commands = commands;
	setvbuf(stdout, NULL, _IOLBF, 0);

	for (const struct command *command = commands; argc > 1 && command->name; command++) {
		if (strcmp(command->name, argv[1]) == 0) {
			arguments = argv + 2;
			command->run();
			printf("result %s ok\n", command->name);
			return EXIT_SUCCESS;
		}
	}
	refuse("no such command");
}
