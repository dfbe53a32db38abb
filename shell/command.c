#include "shell/command.h"

#include "kernel/console.h"
#include "lib/string.h"
#include "shell/line/completion.h"

static const struct command *const groups[] = {
	demo_commands,   free_commands,   vmstat_commands,  top_commands,      why_commands,
	wss_commands,    trace_commands,  process_commands, time_commands,     limit_commands,
	disk_commands,   sysctl_commands, file_commands,    selftest_commands, date_commands,
	system_commands, help_commands,
};

const struct command *command_at(unsigned index)
{
	for (size_t i = 0; i < ARRAY_SIZE(groups); i++) {
		for (const struct command *command = groups[i]; command->name; command++) {
			if (index-- == 0)
				return command;
		}
	}
	return NULL;
}

const struct command *command_find(const char *name)
{
	const struct command *command;

	for (unsigned i = 0; (command = command_at(i)); i++) {
		if (strcmp(command->name, name) == 0)
			break;
	}
	return command;
}

void command_complete_name(struct completion *completion)
{
	for (unsigned i = 0; command_at(i); i++)
		completion_offer(completion, command_at(i)->name, ' ');
}

void command_print_usage(const struct command *command)
{
	if (command->arguments)
		console_printf("usage: %s %s\n", command->name, command->arguments);
	else
		console_printf("usage: %s\n", command->name);
}

int command_fail(const struct words *words, const char *format, ...)
{
	va_list arguments;

	console_printf("%s: ", words->word[0]);
	va_start(arguments, format);
	console_vprintf(format, arguments);
	va_end(arguments);
	console_printf("\n");
	return STATUS_FAILED;
}
