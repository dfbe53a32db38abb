#include "tools/replay/word.h"

#include <ctype.h>
#include <string.h>

/* I, L, S and M are Valgrind's: an instruction's fetch, a load, a store, and both of those. */
static const char *const reads[] = {"r", "read", "rd", "l", "load", "i", "fetch", NULL};
static const char *const writes[] = {"w", "write", "wr", "s", "store", "m", "modify", NULL};

static struct span drop(struct span span, size_t count)
{
	return (struct span){span.text + count, span.length - count};
}

bool span_is_among(struct span span, const char *const *names)
{
	for (; *names; names++)
		if (strlen(*names) == span.length && !strncasecmp(span.text, *names, span.length))
			return true;
	return false;
}

/* Spreadsheets write 12 as 12.0 or 12.00, and a sentence ends with 12. But 12.000 may be 12000. */
static struct span without_point(struct span span)
{
	size_t length = span.length;

	while (length > 0 && span.length - length < 2 && span.text[length - 1] == '0')
		length--;
	if (length > 0 && span.text[length - 1] == '.')
		span.length = length - 1;
	return span;
}

static bool parse_digits(struct span span, unsigned base, uint64_t *number)
{
	*number = 0;
	for (size_t i = 0; i < span.length; i++) {
		int character = tolower(span.text[i]);
		unsigned digit = isdigit(character) ? character - '0' : character - 'a' + 10;

		if (!isxdigit(character) || digit >= base ||
		    __builtin_mul_overflow(*number, base, number) ||
		    __builtin_add_overflow(*number, digit, number))
			return false;
	}
	return span.length > 0;
}

static enum spelling parse_number(struct span span, uint64_t *number)
{
	if (span.length > 2 && span.text[0] == '0' && tolower(span.text[1]) == 'x')
		return parse_digits(drop(span, 2), 16, number) ? HEX_PREFIX : NO_NUMBER;
	if (parse_digits(without_point(span), 10, number))
		return DIGITS;
	return parse_digits(span, 16, number) ? HEX_LETTERS : NO_NUMBER;
}

static enum operation operation_of(char letter)
{
	return tolower(letter) == 'r' ? READ : tolower(letter) == 'w' ? WRITE : NO_OPERATION;
}

/* Reads "W12" or "12W". The number must start with a digit, or "Red" would be one. */
static void classify_joined(struct word *word)
{
	struct span span = word->span;
	bool leads = operation_of(span.text[0]) != NO_OPERATION;
	enum operation operation = operation_of(span.text[leads ? 0 : span.length - 1]);
	struct span number = {span.text + leads, span.length - 1};

	if (operation && number.length > 0 && isdigit(number.text[0]))
		word->spelling = parse_number(number, &word->number);
	word->operation = word->spelling ? operation : NO_OPERATION;
}

static struct word classify(struct span span)
{
	struct word word = {.span = span};

	word.spelling = parse_number(span, &word.number);
	if (word.spelling)
		return word;
	if (span_is_among(span, reads))
		word.operation = READ;
	else if (span_is_among(span, writes))
		word.operation = WRITE;
	else
		classify_joined(&word);
	return word;
}

/* Arrows part words too, but a minus sign belongs to one, and makes it no number. */
static bool starts_with_separator(struct span span)
{
	if (span.text[0] == '-')
		return span.length > 1 && span.text[1] == '>';
	return !isalnum(span.text[0]) && strchr(" \t,;:|\"'()[]{}>", span.text[0]);
}

bool word_take(struct span *rest, struct word *word)
{
	while (rest->length > 0 && starts_with_separator(*rest))
		*rest = drop(*rest, 1);

	struct span span = *rest;

	while (rest->length > 0 && !starts_with_separator(*rest))
		*rest = drop(*rest, 1);
	span.length -= rest->length;
	if (span.length > 0)
		*word = classify(span);
	return span.length > 0;
}

bool word_only(struct span text, struct word *word)
{
	struct word next;

	return word_take(&text, word) && !word_take(&text, &next);
}

static bool is_delimiter(char character, char delimiter)
{
	return character == delimiter || (delimiter == ' ' && character == '\t');
}

bool cell_take(struct span *rest, char delimiter, struct span *cell)
{
	bool is_quoted = false;
	size_t length = 0;

	while (delimiter == ' ' && rest->length > 0 && isblank(rest->text[0]))
		*rest = drop(*rest, 1);
	if (rest->length == 0)
		return false;
	for (; length < rest->length; length++) {
		is_quoted ^= rest->text[length] == '"';
		if (!is_quoted && is_delimiter(rest->text[length], delimiter))
			break;
	}
	*cell = (struct span){rest->text, length};
	*rest = drop(*rest, length + (length < rest->length));
	return true;
}
