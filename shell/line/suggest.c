#include "shell/line/suggest.h"

#include <stdbool.h>
#include <stddef.h>

#include "lib/string.h"

static bool same_letter(char a, char b)
{
	const char case_bit = 'a' - 'A';
	bool is_letter = (a | case_bit) >= 'a' && (a | case_bit) <= 'z';

	return a == b || (is_letter && (a ^ case_bit) == b);
}

/*
 * Whether `slips` mistakes can turn `name` into `typed`. A slip is a letter added, dropped or
 * changed, or two neighbours exchanged; case is free. The recursion is as deep as `slips`.
 */
static bool within(const char *typed, const char *name, unsigned slips)
{
	while (*typed != '\0' && same_letter(*typed, *name)) {
		typed++;
		name++;
	}
	if (*typed == '\0' || *name == '\0')
		return strlen(typed) + strlen(name) <= slips;
	if (slips-- == 0)
		return false;

	bool exchanged = same_letter(typed[0], name[1]) && same_letter(typed[1], name[0]);

	return within(typed + 1, name, slips) || within(typed, name + 1, slips) ||
	       within(typed + 1, name + 1, slips) ||
	       (exchanged && within(typed + 2, name + 2, slips));
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
	size_t length = strlen(name);
	/* Two slips would turn a short name into nearly anything. */
	unsigned most_slips = length > 4 ? 2 : 1;

	if (length > SUGGESTION_MAX_BYTES)
		return;

	for (unsigned slips = 0; slips <= most_slips; slips++) {
		if (suggestion->best[0] != '\0' && slips >= suggestion->distance)
			return;
		if (within(suggestion->typed, name, slips)) {
			memcpy(suggestion->best, name, length + 1);
			suggestion->distance = slips;
		}
	}
}
