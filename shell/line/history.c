#include "shell/line/history.h"

#include "lib/string.h"

static void forget_oldest(struct history *history)
{
	do
		history->used--;
	while (history->used > 0 && history->text[history->used - 1] != '\0');
}

void history_add(struct history *history, const char *line)
{
	const char *newest = history_get(history, 1);
	size_t size = strlen(line) + 1;

	if (line[0] == '\0' || (newest && strcmp(newest, line) == 0))
		return;

	while (history->used + size > sizeof(history->text))
		forget_oldest(history);
	memmove(history->text + size, history->text, history->used);
	memcpy(history->text, line, size);
	history->used += size;
}

const char *history_get(const struct history *history, unsigned age)
{
	size_t offset = 0;

	for (unsigned current = 1; offset < history->used; current++) {
		if (current == age)
			return history->text + offset;
		offset += strlen(history->text + offset) + 1;
	}
	return NULL;
}
