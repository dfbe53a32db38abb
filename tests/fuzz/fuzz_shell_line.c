/* Types arbitrary bytes at the line editor, completes on Tab, and parses every finished line. */
#include <assert.h>
#include <stdint.h>
#include <string.h>

#include "shell/line/completion.h"
#include "shell/line/editor.h"
#include "shell/line/parser.h"
#include "shell/line/suggest.h"

/* Random input seldom reaches the limit on a line, so this byte types a quarter of it. */
#define LONG_PASTE 0xff

static struct editor editor;
static struct words words;

static void discard(const char *bytes, size_t count)
{
	assert(count == 0 || bytes[count - 1] != '\0');
}

static void parse_line(const char *line)
{
	while (*line != '\0') {
		const char *start = line;

		if (parse_command(&line, &words))
			return;
		assert(line > start && words.word[words.count] == NULL);
		if (words.count == 0)
			continue;

		struct suggestion suggestion = {.typed = words.word[0]};

		suggestion_offer(&suggestion, "vmstat");
		assert(strlen(words.word[words.count - 1]) <= (size_t)(line - start));
	}
}

static void complete(void)
{
	static struct completion completion;

	if (!completion_begin(&completion, &editor))
		return;
	completion_offer(&completion, "swapon", ' ');
	completion_offer(&completion, "swap file", '/');
	completion_offer(&completion, editor.draft, ' ');
	completion_apply(&completion, &editor);
}

static void type(uint8_t byte)
{
	enum editor_event event = editor_feed(&editor, byte);

	assert(editor.cursor <= editor.length && editor.length == strlen(editor.line));
	if (event == EDITOR_COMPLETE)
		complete();
	if (event == EDITOR_LINE)
		parse_line(editor.line);
	if (event == EDITOR_LINE || event == EDITOR_TOO_LONG)
		editor_begin(&editor);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char paste[LINE_MAX_BYTES / 4];

	for (size_t i = 0; i < sizeof(paste); i++)
		paste[i] = "x "[i % 2];
	editor = (struct editor){.prompt = "> ", .write = discard};

	for (size_t i = 0; i < size; i++) {
		if (data[i] == LONG_PASTE)
			editor_insert(&editor, paste, sizeof(paste));
		else
			type(data[i]);
	}
	type('\r');
	return 0;
}
