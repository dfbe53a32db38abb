#include "shell/line/suggest.h"

#include "lib/string.h"
#include "lib/text.h"

/*
 * How many slips turn `name` into `typed`. A slip is a letter added, dropped or changed, or two
 * neighbours exchanged; case is free. Row i holds the answers for the first i letters of `typed`
 * and each start of `name`, and needs only the two rows before it.
 */
static unsigned count_slips(const char *typed, const char *name, unsigned length)
{
	unsigned rows[3][SUGGESTION_MAX_BYTES + 1], *row = rows[0];

	for (unsigned j = 0; j <= length; j++)
		row[j] = j;
	for (unsigned i = 1; typed[i - 1] != '\0'; i++) {
		const unsigned *previous = row, *earlier = rows[(i + 1) % 3];
		char letter = to_lower(typed[i - 1]);

		row = rows[i % 3];
		row[0] = i;
		for (unsigned j = 1; j <= length; j++) {
			unsigned added_or_dropped = MIN(previous[j], row[j - 1]) + 1;
			unsigned changed = previous[j - 1] + (letter != to_lower(name[j - 1]));

			row[j] = MIN(added_or_dropped, changed);
			if (i > 1 && j > 1 && letter == to_lower(name[j - 2]) &&
			    to_lower(typed[i - 2]) == to_lower(name[j - 1]))
				row[j] = MIN(row[j], earlier[j - 2] + 1);
		}
	}
	return row[length];
}

void suggestion_offer(struct suggestion *suggestion, const char *name)
{
	size_t length = strlen(name);
	/* Two slips would turn a short name into nearly anything. */
	unsigned most_slips = length > 4 ? 2 : 1;

	if (length > SUGGESTION_MAX_BYTES)
		return;

	unsigned slips = count_slips(suggestion->typed, name, (unsigned)length);

	if ((slips <= most_slips || suggestion->however_far) &&
	    (suggestion->best[0] == '\0' || slips < suggestion->distance)) {
		memcpy(suggestion->best, name, length + 1);
		suggestion->distance = slips;
	}
}
