#include "shell/line/editor.h"

#include "lib/string.h"

static bool continues_character(char byte)
{
	return ((unsigned char)byte & 0xc0) == 0x80;
}

/* How many columns the bytes from `start` up to `end` take. */
static size_t columns(const struct editor *editor, size_t start, size_t end)
{
	size_t count = 0;

	for (size_t offset = start; offset < end; offset++)
		count += !continues_character(editor->line[offset]);
	return count;
}

static size_t previous_character(const struct editor *editor)
{
	size_t offset = editor->cursor;

	while (offset > 0 && continues_character(editor->line[--offset]))
		continue;
	return offset;
}

static size_t next_character(const struct editor *editor)
{
	size_t offset = editor->cursor;

	while (offset < editor->length && continues_character(editor->line[++offset]))
		continue;
	return offset;
}

static size_t previous_word(const struct editor *editor)
{
	size_t offset = editor->cursor;

	while (offset > 0 && editor->line[offset - 1] == ' ')
		offset--;
	while (offset > 0 && editor->line[offset - 1] != ' ')
		offset--;
	return offset;
}

static void write_text(const struct editor *editor, const char *text)
{
	editor->write(text, strlen(text));
}

static void write_repeated(const struct editor *editor, char byte, size_t count)
{
	while (count-- > 0)
		editor->write(&byte, 1);
}

static void move_to(struct editor *editor, size_t offset)
{
	if (offset < editor->cursor)
		write_repeated(editor, '\b', columns(editor, offset, editor->cursor));
	else
		editor->write(editor->line + editor->cursor, offset - editor->cursor);
	editor->cursor = offset;
}

/* Retypes what follows the cursor and blanks `stale` columns after it. The cursor stays. */
static void redraw_tail(const struct editor *editor, size_t stale)
{
	editor->write(editor->line + editor->cursor, editor->length - editor->cursor);
	write_repeated(editor, ' ', stale);
	write_repeated(editor, '\b', columns(editor, editor->cursor, editor->length) + stale);
}

/* Removes the bytes from `start` up to `end` and leaves the cursor in their place. */
static void erase(struct editor *editor, size_t start, size_t end)
{
	size_t stale = columns(editor, start, end);

	move_to(editor, start);
	memmove(editor->line + start, editor->line + end, editor->length - end + 1);
	editor->length -= end - start;
	redraw_tail(editor, stale);

	if (editor->length == 0)
		editor->overflowed = false;
}

void editor_insert(struct editor *editor, const char *text, size_t count)
{
	char *place = editor->line + editor->cursor;

	if (count > LINE_MAX_BYTES - editor->length) {
		editor->overflowed = true;
		return;
	}
	memmove(place + count, place, editor->length - editor->cursor + 1);
	memcpy(place, text, count);
	editor->length += count;
	move_to(editor, editor->cursor + count);
	redraw_tail(editor, 0);
}

/* Shows the line of the given age in place of the present one; age 0 is the draft. */
static void recall(struct editor *editor, unsigned age)
{
	const char *line = age == 0 ? editor->draft : history_get(&editor->history, age);

	if (!line)
		return;
	if (editor->recalled_age == 0)
		memcpy(editor->draft, editor->line, editor->length + 1);
	editor->recalled_age = age;
	erase(editor, 0, editor->length);
	editor_insert(editor, line, strlen(line));
}

/* Carries out a key that moves the cursor or changes the line. */
static void edit(struct editor *editor, enum key key)
{
	switch (key) {
	case KEY_LEFT:
		move_to(editor, previous_character(editor));
		break;
	case KEY_RIGHT:
		move_to(editor, next_character(editor));
		break;
	case KEY_HOME:
		move_to(editor, 0);
		break;
	case KEY_END:
		move_to(editor, editor->length);
		break;
	case KEY_BACKSPACE:
		erase(editor, previous_character(editor), editor->cursor);
		break;
	case KEY_DELETE:
		erase(editor, editor->cursor, next_character(editor));
		break;
	case KEY_ERASE_WORD:
		erase(editor, previous_word(editor), editor->cursor);
		break;
	case KEY_ERASE_TO_START:
		erase(editor, 0, editor->cursor);
		break;
	case KEY_ERASE_TO_END:
		erase(editor, editor->cursor, editor->length);
		break;
	case KEY_UP:
		recall(editor, editor->recalled_age + 1);
		break;
	case KEY_DOWN:
		if (editor->recalled_age > 0)
			recall(editor, editor->recalled_age - 1);
		break;
	case KEY_CLEAR_SCREEN:
		write_text(editor, CLEAR_SCREEN);
		editor_redraw(editor);
		break;
	default:
		break;
	}
}

static enum editor_event finish_line(struct editor *editor)
{
	move_to(editor, editor->length);
	write_text(editor, "\n");
	if (editor->overflowed)
		return EDITOR_TOO_LONG;

	history_add(&editor->history, editor->line);
	return EDITOR_LINE;
}

enum editor_event editor_feed(struct editor *editor, unsigned char byte)
{
	enum key key = key_decode(&editor->decoder, byte);

	if (key == KEY_ENTER)
		return finish_line(editor);
	if (key == KEY_TAB)
		return EDITOR_COMPLETE;

	if (key == KEY_TEXT)
		editor_insert(editor, (const char *)&byte, 1);
	else
		edit(editor, key);
	return EDITOR_EDITING;
}

void editor_redraw(struct editor *editor)
{
	write_text(editor, editor->prompt);
	editor->write(editor->line, editor->cursor);
	redraw_tail(editor, 0);
}

void editor_begin(struct editor *editor)
{
	editor->line[0] = '\0';
	editor->length = 0;
	editor->cursor = 0;
	editor->overflowed = false;
	editor->recalled_age = 0;
	editor->decoder.state = DECODER_PLAIN;
	editor_redraw(editor);
}
