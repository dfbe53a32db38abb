#include "shell/arguments.h"

#include "hal/aarch64/clock.h"
#include "lib/string.h"
#include "lib/text.h"
#include "shell/command.h"

#define SHORTEST_NS (10 * NS_PER_MS)
#define LONGEST_NS  (NS_PER_SECOND * 24 * 60 * 60)

bool argument_number(const struct words *words, int index, const char *what, int min, int max,
                     int *number)
{
	const char *text = words->word[index];
	bool is_negative = text[0] == '-';
	uint64_t magnitude;

	if (text_to_number(text + is_negative, &magnitude) == 0 && magnitude <= INT32_MAX) {
		*number = is_negative ? -(int)magnitude : (int)magnitude;
		if (*number >= min && *number <= max)
			return true;
	}
	command_fail(words, "%s must be a number from %d to %d, not '%s'", what, min, max, text);
	return false;
}

bool argument_pid(const struct words *words, int index, int *pid)
{
	return argument_number(words, index, "PID", 1, INT32_MAX, pid);
}

bool argument_seconds(const struct words *words, int index, uint64_t *duration_ns)
{
	const char *text = words->word[index];
	uint64_t total_ns = 0;

	for (; is_digit(*text) && total_ns <= LONGEST_NS; text++)
		total_ns = total_ns * 10 + (uint64_t)(*text - '0') * NS_PER_SECOND;
	if (*text == '.') {
		for (uint64_t place_ns = NS_PER_SECOND / 10; is_digit(*++text); place_ns /= 10)
			total_ns += (uint64_t)(*text - '0') * place_ns;
	}

	*duration_ns = total_ns;
	if (*text == '\0' && total_ns >= SHORTEST_NS && total_ns <= LONGEST_NS)
		return true;
	command_fail(words, "SECONDS must be a number from 0.01 to 86400, not '%s'",
	             words->word[index]);
	return false;
}

bool argument_schedule(const struct words *words, int index, struct schedule *schedule)
{
	*schedule = (struct schedule){.interval_ns = NS_PER_SECOND};

	if (words->count > index + 2) {
		command_fail(words, "too many arguments");
		return false;
	}
	if (words->count > index && !argument_seconds(words, index, &schedule->interval_ns))
		return false;
	return words->count <= index + 1 ||
	       argument_number(words, index + 1, "COUNT", 1, INT32_MAX, &schedule->count);
}

bool argument_is(const struct words *words, int index, const char *text)
{
	return index < words->count && strcmp(words->word[index], text) == 0;
}
