#include "shell/line/completion.h"

#include "lib/string.h"
#include "shell/line/parser.h"

/* A space or separator has ended the word; the first of a command is kept as its name. */
static void end_word(struct completion *completion, char separator)
{
	if (separator != ' ')
		completion->command[0] = '\0';
	else if (completion->command[0] == '\0')
		memcpy(completion->command, completion->word, sizeof(completion->command));
	memset(completion->word, 0, sizeof(completion->word));
	completion->stem = completion->word;
}

bool completion_begin(struct completion *completion, const struct editor *editor)
{
	size_t length = 0;

	memset(completion, 0, sizeof(*completion));
	completion->stem = completion->word;

	for (size_t offset = 0; offset < editor->cursor; offset++) {
		char byte = editor->line[offset];

		if (byte == ' ' || byte == ';' || byte == '&') {
			end_word(completion, byte);
			length = 0;
			continue;
		}
		if (byte == '"' || byte == '\'' || length == sizeof(completion->word) - 1)
			return false;
		if (byte == '\\' && offset + 1 < editor->cursor)
			byte = editor->line[++offset];
		completion->word[length++] = byte;
		if (byte == '/')
			completion->stem = completion->word + length;
	}
	return true;
}

/* A file's name may hold control bytes, which have no place on the line or the screen. */
static bool can_be_typed(const char *name)
{
	for (; *name != '\0'; name++) {
		if ((unsigned char)*name < ' ' || *name == '\177')
			return false;
	}
	return true;
}

static void add_to_list(struct completion *completion, const char *name, size_t length)
{
	size_t used = strlen(completion->list);

	if (used + length + sizeof("  ") > sizeof(completion->list))
		return;
	memcpy(completion->list + used, name, length);
	memcpy(completion->list + used + length, "  ", sizeof("  "));
	completion->listed++;
}

void completion_offer(struct completion *completion, const char *name, char ending)
{
	size_t length = strlen(name);
	size_t shared = 0;

	if (strncmp(name, completion->stem, strlen(completion->stem)) != 0 ||
	    length + 2 > sizeof(completion->common) || !can_be_typed(name))
		return;

	add_to_list(completion, name, length);
	if (completion->matches++ == 0) {
		memcpy(completion->common, name, length + 1);
		completion->common[length] = ending;
		return;
	}
	while (name[shared] != '\0' && name[shared] == completion->common[shared])
		shared++;
	completion->common[shared] = '\0';
}

static void show_list(const struct completion *completion, struct editor *editor)
{
	editor->write("\n", 1);
	editor->write(completion->list, strlen(completion->list));
	if (completion->listed < completion->matches)
		editor->write("...", 3);
	editor->write("\n", 1);
	editor_redraw(editor);
}

void completion_apply(const struct completion *completion, struct editor *editor)
{
	const char *rest = completion->common + strlen(completion->stem);

	if (completion->matches == 0)
		return;
	if (*rest == '\0')
		show_list(completion, editor);

	for (; *rest != '\0'; rest++) {
		bool is_ending = completion->matches == 1 && rest[1] == '\0';

		if (parse_is_special(*rest) && !is_ending)
			editor_insert(editor, "\\", 1);
		editor_insert(editor, rest, 1);
	}
}
