#include "posix/file/typed_line.h"

#include "kernel/console.h"
#include "lib/string.h"
#include "lib/text.h"

static void echo(const struct termios *settings, const char *text, size_t length)
{
	if (settings->local & ECHO)
		console_write(text, length);
}

static bool is_continuation(char byte)
{
	return (byte & 0xc0) == 0x80;
}

/* Erases one character, which UTF-8 may spell with several bytes. */
static void erase_character(struct typed_line *line, const struct termios *settings)
{
	if (line->length == 0)
		return;
	do
		line->length--;
	while (line->length > 0 && is_continuation(line->text[line->length]));
	echo(settings, "\b \b", 3);
}

static void erase_word(struct typed_line *line, const struct termios *settings)
{
	while (line->length > 0 && is_space(line->text[line->length - 1]))
		erase_character(line, settings);
	while (line->length > 0 && !is_space(line->text[line->length - 1]))
		erase_character(line, settings);
}

/* Acts on a byte that is an editing key, and returns whether it was one. */
static bool edit(struct typed_line *line, const struct termios *settings, uint8_t byte)
{
	const uint8_t *keys = settings->characters;

	if (byte == keys[VERASE] || byte == '\b') {
		erase_character(line, settings);
	} else if (byte == keys[VWERASE]) {
		erase_word(line, settings);
	} else if (byte == keys[VKILL]) {
		while (line->length > 0)
			erase_character(line, settings);
	} else if (byte == keys[VEOF]) {
		line->is_complete = true;
	} else {
		return false;
	}
	return true;
}

void typed_line_add(struct typed_line *line, const struct termios *settings, char byte)
{
	bool line_mode = settings->local & ICANON;

	if (byte == '\r' && (settings->input & ICRNL))
		byte = '\n';
	if (line_mode && byte != '\0' && edit(line, settings, byte))
		return;
	line->text[line->length++] = byte;
	echo(settings, &byte, 1);

	/* A line that fills the buffer is handed over in pieces, so that no paste loses a byte. */
	line->is_complete = !line_mode || byte == '\n' || line->length == TYPED_LINE_SIZE;
}

void typed_line_consume(struct typed_line *line, size_t size)
{
	line->length -= size;
	memmove(line->text, line->text + size, line->length);
	line->is_complete &= line->length > 0;
}
