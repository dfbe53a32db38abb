/* sysctl: reads and changes settings. */
#include "kernel/console.h"
#include "kernel/memory.h"
#include "kernel/tunable.h"
#include "lib/string.h"
#include "lib/text.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/line/suggest.h"
#include "shell/settings.h"

static void print_setting(unsigned number)
{
	console_printf("%s=%s\n", setting_at(number)->name, setting_value(number).text);
}

static int refuse_name(const struct words *words, const char *name)
{
	struct suggestion suggestion = {.typed = name};

	setting_suggest(&suggestion);
	if (suggestion.best[0] != '\0')
		return command_fail(words, "unknown name '%s'; did you mean %s?", name,
		                    suggestion.best);
	return command_fail(words, "unknown name '%s'; sysctl alone lists them", name);
}

static int change(const struct words *words, unsigned number, const char *value)
{
	const struct ebb_tunable *setting = setting_at(number);

	if (setting_is_fixed(number))
		return command_fail(words, "%s can be set only as a boot argument", setting->name);
	if (tunable_set(memory_manager, setting->name, value) == 0)
		return STATUS_OK;

	console_printf("sysctl: bad value '%s': %s takes ", value, setting->name);
	setting_print_range(setting);
	console_printf("\n");
	return STATUS_FAILED;
}

/* Acts on NAME or NAME=VALUE. */
static int apply(const struct words *words, const char *word)
{
	const char *equals = strchr(word, '=');
	size_t name_length = equals ? (size_t)(equals - word) : strlen(word);
	char name[64];

	text_copy(name, word, MIN(name_length + 1, sizeof(name)));

	int number = setting_find(name);

	if (number < 0)
		return refuse_name(words, name);
	if (equals && change(words, (unsigned)number, equals + 1) != STATUS_OK)
		return STATUS_FAILED;

	print_setting((unsigned)number);
	return STATUS_OK;
}

static int sysctl(const struct words *words)
{
	/* Other systems want -a to list and -w to change. Both are allowed, and neither needed. */
	int first = argument_is(words, 1, "-a") || argument_is(words, 1, "-w") ? 2 : 1;
	int status = STATUS_OK;

	if (words->count == first) {
		for (unsigned number = 0; setting_at(number); number++)
			print_setting(number);
	}
	for (int i = first; i < words->count && status == STATUS_OK; i++)
		status = apply(words, words->word[i]);
	return status;
}

const struct command sysctl_commands[] = {
	{
		.name = "sysctl",
		.arguments = "[NAME[=VALUE]...]",
		.summary = "show or change tunables",
		.details = "Each has the name of its boot argument, and help NAME explains it.",
		.example = "sysctl vm.policy=classic",
		.run = sysctl,
		.complete = setting_complete_name,
	},
	{0},
};
