#include "posix/proc/script.h"

#include "lib/errno.h"
#include "lib/string.h"

static bool is_blank(char character)
{
	return character == ' ' || character == '\t' || character == '\r';
}

static char *skip_blanks(char *text)
{
	while (is_blank(*text))
		text++;
	return text;
}

static char *skip_word(char *text)
{
	while (*text != '\0' && !is_blank(*text))
		text++;
	return text;
}

bool script_detect(const struct script *script, size_t size)
{
	return size >= 2 && script->line[0] == '#' && script->line[1] == '!';
}

int script_parse(struct script *script, size_t size, const char **cause)
{
	char *end = memchr(script->line, '\n', size);

	if (!end && size == SCRIPT_LINE_SIZE) {
		*cause = "its #! line is longer than 255 bytes";
		return -ENOEXEC;
	}
	if (!end)
		end = script->line + size;
	while (is_blank(end[-1]))
		end--;
	*end = '\0';

	char *interpreter = skip_blanks(script->line + 2);
	char *separator = skip_word(interpreter);
	char *argument = skip_blanks(separator);

	if (*interpreter == '\0') {
		*cause = "its #! line names no interpreter";
		return -ENOEXEC;
	}
	script->interpreter = interpreter;
	script->argument = *argument != '\0' ? argument : NULL;
	*separator = '\0';
	return 0;
}
