#include "posix/proc/script.h"

#include "lib/errno.h"
#include "lib/string.h"
#include "lib/text.h"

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

static bool starts_with(const struct script *script, size_t size, const char *bytes, size_t length)
{
	return size >= length && memcmp(script->line, bytes, length) == 0;
}

#define STARTS_WITH(script, size, literal) starts_with(script, size, literal, sizeof(literal) - 1)

static bool is_utf16(const struct script *script, size_t size)
{
	return STARTS_WITH(script, size, "\xff\xfe#\0!") ||
	       STARTS_WITH(script, size, "\xfe\xff\0#\0!") || STARTS_WITH(script, size, "#\0!\0");
}

bool script_detect(const struct script *script, size_t size)
{
	return STARTS_WITH(script, size, "#!") || STARTS_WITH(script, size, UTF8_BOM "#!") ||
	       is_utf16(script, size);
}

/* Whether text follows a CR, as when every line ends with one and none with LF. */
static bool has_lone_cr(const char *start, const char *end)
{
	const char *next = memchr(start, '\r', (size_t)(end - start));

	while (next && next < end && is_blank(*next))
		next++;
	return next && next < end;
}

/* sh, bash, "busybox ash" and "env dash" all end alike. */
static bool is_for_a_shell(const struct script *script)
{
	const char *words[] = {script->interpreter, script->argument ?: ""};

	for (size_t i = 0; i < ARRAY_SIZE(words); i++)
		if (strlen(words[i]) >= 2 && strcmp(words[i] + strlen(words[i]) - 2, "sh") == 0)
			return true;
	return false;
}

/* Sets `*end` to the end of the first line. Returns what is wrong with that line, or NULL. */
static const char *find_line_end(struct script *script, size_t size, char **end)
{
	char *line_feed = memchr(script->line, '\n', size);

	*end = line_feed ?: script->line + size;
	if (is_utf16(script, size))
		return "it is a script in UTF-16; save it as UTF-8";
	if (has_lone_cr(script->line, *end))
		return "its lines end with CR; save it with LF line ends";
	return !line_feed && size == SCRIPT_LINE_SIZE ? "its #! line is longer than 255 bytes"
	                                              : NULL;
}

int script_parse(struct script *script, size_t size, const char **cause)
{
	char *end;
	const char *fault = find_line_end(script, size, &end);

	if (fault) {
		*cause = fault;
		return -ENOEXEC;
	}

	bool has_mark = script->line[0] != '#', has_crlf = end[-1] == '\r';

	while (is_blank(end[-1]))
		end--;
	*end = '\0';

	char *interpreter = skip_blanks(strchr(script->line, '!') + 1);
	char *separator = skip_word(interpreter);
	char *argument = skip_blanks(separator);

	if (*interpreter == '\0') {
		*cause = "its #! line names no interpreter";
		return -ENOEXEC;
	}
	script->interpreter = interpreter;
	script->argument = *argument != '\0' ? argument : NULL;
	*separator = '\0';
	script->blemish = NULL;
	if (is_for_a_shell(script) && (has_mark || has_crlf))
		script->blemish = has_mark ? "a byte-order mark" : "CRLF line ends";
	return 0;
}
