/* date: shows and sets the clock. */
#include "fs/boot_clock.h"
#include "hal/aarch64/clock.h"
#include "kernel/console.h"
#include "kernel/wall_clock.h"
#include "lib/calendar.h"
#include "shell/arguments.h"
#include "shell/command.h"

static int set_clock(const struct words *words, const char *text)
{
	uint64_t seconds;

	if (!calendar_parse(text, &seconds))
		return command_fail(words, "'%s' is no date; expected '" CALENDAR_FORMAT "'", text);
	if (seconds < BOOT_CLOCK_FIRST_SECOND || seconds >= BOOT_CLOCK_END_SECOND)
		return command_fail(words, "the year must be from 1980 to 2099, to suit /boot");
	return wall_clock_set(seconds * NS_PER_SECOND) ? STATUS_FAILED : STATUS_OK;
}

static int date(const struct words *words)
{
	bool sets = argument_is(words, 1, "-s");

	if (words->count != (sets ? 3 : 1))
		return STATUS_USAGE;
	if (sets && set_clock(words, words->word[2]) != STATUS_OK)
		return STATUS_FAILED;
	console_printf("%s UTC\n", calendar_format(wall_clock_ns() / NS_PER_SECOND).text);
	return STATUS_OK;
}

const struct command date_commands[] = {
	{
		.name = "date",
		.arguments = "[-s '" CALENDAR_FORMAT "']",
		.summary = "show or set the clock, in UTC",
		.details = "After a boot the clock is never behind the newest file on /boot.",
		.example = "date -s '2031-05-17 09:30:00'",
		.run = date,
		.may_wait = true,
	},
	{0},
};
