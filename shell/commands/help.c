/* help: the list of commands, and the details of one command or setting. */
#include "kernel/console.h"
#include "shell/command.h"
#include "shell/line/suggest.h"
#include "shell/settings.h"

static void print_overview(void)
{
	for (unsigned i = 0; command_at(i); i++)
		console_printf("  %-10s %s\n", command_at(i)->name, command_at(i)->summary);
	console_printf(
		"Any other word runs a program: a path, or a name in /bin. End it with & to\n"
		"run it in the background. Tab completes, and Ctrl-C interrupts.\n");
}

static void explain_command(const struct command *command)
{
	console_printf("%s: %s\n", command->name, command->summary);
	command_print_usage(command);
	if (command->details)
		console_printf("%s\n", command->details);
	console_printf("example: %s\n", command->example);
}

static void explain_setting(unsigned number)
{
	const struct ebb_tunable *setting = setting_at(number);

	console_printf("%s: %s\n", setting->name, setting->help);
	if (setting_is_fixed(number))
		console_printf("fixed at boot");
	else
		setting_print_range(setting);
	console_printf("; now %s\n", setting_value(number).text);
}

static int refuse_topic(const struct words *words)
{
	struct suggestion suggestion = {.typed = words->word[1]};

	for (unsigned i = 0; command_at(i); i++)
		suggestion_offer(&suggestion, command_at(i)->name);

	if (suggestion.best[0] != '\0')
		return command_fail(words, "no command '%s'; did you mean %s?", suggestion.typed,
		                    suggestion.best);
	return command_fail(words, "no command or tunable '%s'", suggestion.typed);
}

static int help(const struct words *words)
{
	if (words->count > 2)
		return STATUS_USAGE;

	if (words->count == 1)
		print_overview();
	else if (command_find(words->word[1]))
		explain_command(command_find(words->word[1]));
	else if (setting_find(words->word[1]) >= 0)
		explain_setting((unsigned)setting_find(words->word[1]));
	else
		return refuse_topic(words);
	return STATUS_OK;
}

static void complete_topic(struct completion *completion)
{
	command_complete_name(completion);
	setting_complete_name(completion);
}

const struct command help_commands[] = {
	{
		.name = "help",
		.arguments = "[COMMAND | TUNABLE]",
		.summary = "list the commands, or explain one with an example",
		.example = "help vmstat",
		.run = help,
		.complete = complete_topic,
	},
	{0},
};
