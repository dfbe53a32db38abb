/*
 * Splitting the command line, as firmware prefixes it and as editors save cmdline.txt. The result
 * is kept as pairs of terminated strings: name, value, name, value.
 */
#include "kernel/bootargs.h"

#include "lib/errno.h"
#include "lib/string.h"
#include "lib/text.h"

#define UTF16_LE_BOM    "\xff\xfe"
#define UTF16_BE_BOM    "\xfe\xff"
#define NO_BREAK_SPACE  "\xc2\xa0"
#define LEFT_QUOTATION  "\xe2\x80\x9c" /* what word processors make of double quotes */
#define RIGHT_QUOTATION "\xe2\x80\x9d"

static char pairs[BOOTARGS_SIZE];
static size_t pairs_length;
static bool saw_utf16;

struct parser {
	const char *next, *end;
	size_t length;             /* of the output so far, whether or not it fitted */
	const char *closing_quote; /* NULL outside quotes */
	bool open_quote;           /* some quote was never closed */
};

/* Steps over `text` if it comes next. */
static bool accept(struct parser *parser, const char *text)
{
	size_t length = strlen(text);

	if ((size_t)(parser->end - parser->next) < length ||
	    memcmp(parser->next, text, length) != 0)
		return false;
	parser->next += length;
	return true;
}

static bool at_line_end(const struct parser *parser)
{
	return parser->next == parser->end || *parser->next == '\r' || *parser->next == '\n';
}

/* Control characters count as spaces, DOS's end-of-file mark among them. */
static bool accept_separator(struct parser *parser)
{
	if (parser->next < parser->end && (uint8_t)*parser->next <= ' ') {
		parser->next++;
		return true;
	}
	if (accept(parser, UTF16_LE_BOM) || accept(parser, UTF16_BE_BOM)) {
		saw_utf16 = true;
		return true;
	}
	return accept(parser, UTF8_BOM) || accept(parser, NO_BREAK_SPACE);
}

static void store(struct parser *parser, char character)
{
	if (parser->length < sizeof(pairs))
		pairs[parser->length] = character;
	parser->length++;
}

/*
 * Steps over an opening quote and returns the one that will close it, or NULL. An apostrophe opens
 * one only at the start of a value.
 */
static const char *accept_opening_quote(struct parser *parser, bool at_value_start)
{
	if (accept(parser, "\""))
		return "\"";
	if (accept(parser, LEFT_QUOTATION))
		return RIGHT_QUOTATION;
	return at_value_start && accept(parser, "'") ? "'" : NULL;
}

/* Steps over a quote that opens or closes. Inside quotes, a doubled one stands for itself. */
static bool accept_quote(struct parser *parser, bool at_value_start)
{
	if (!parser->closing_quote) {
		parser->closing_quote = accept_opening_quote(parser, at_value_start);
		return parser->closing_quote != NULL;
	}
	if (!accept(parser, parser->closing_quote))
		return false;
	if (*parser->closing_quote == '"' && accept(parser, "\""))
		store(parser, '"');
	else
		parser->closing_quote = NULL;
	return true;
}

/* Stores one word's name and value. A quote can start anywhere, and ends with its line at most. */
static void parse_word(struct parser *parser)
{
	size_t value_start = 0;

	while (!at_line_end(parser) && (parser->closing_quote || !accept_separator(parser))) {
		if (accept_quote(parser, value_start && parser->length == value_start))
			continue;
		if (value_start) {
			store(parser, *parser->next++);
		} else if (accept(parser, "=")) {
			store(parser, '\0');
			value_start = parser->length;
		} else {
			store(parser, to_lower(*parser->next++));
		}
	}
	if (!value_start)
		store(parser, '\0');
	store(parser, '\0');
	parser->open_quote |= parser->closing_quote != NULL;
	parser->closing_quote = NULL;
}

int bootargs_parse(const char *text, size_t length)
{
	pairs_length = 0;
	saw_utf16 = false;
	if (length == 0)
		return 0;

	struct parser parser = {.next = text, .end = text + strnlen(text, length)};

	while (parser.next < parser.end) {
		if (accept(&parser, "#")) {
			while (!at_line_end(&parser))
				parser.next++;
		} else if (!accept_separator(&parser)) {
			parse_word(&parser);
			if (parser.length > sizeof(pairs))
				return -E2BIG;
			pairs_length = parser.length;
		}
	}
	return parser.open_quote ? -EINVAL : 0;
}

bool bootargs_were_utf16(void)
{
	return saw_utf16;
}

bool bootargs_next(size_t *position, const char **name, const char **value)
{
	if (*position >= pairs_length)
		return false;
	*name = &pairs[*position];
	*value = *name + strlen(*name) + 1;
	*position = (size_t)(*value - pairs) + strlen(*value) + 1;
	return true;
}

const char *bootarg(const char *name)
{
	const char *found = NULL, *candidate, *value;

	for (size_t position = 0; bootargs_next(&position, &candidate, &value);)
		if (strcasecmp(candidate, name) == 0)
			found = value;
	return found;
}
