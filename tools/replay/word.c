#include "tools/replay/word.h"

#include <ctype.h>
#include <string.h>

#define NO_BREAK_SPACE "\xa0"

static bool is_separator(char character)
{
	return !isalnum((unsigned char)character) &&
	       strchr(" \t,;:|\"'()[]{}" NO_BREAK_SPACE, character);
}

bool word_take(struct span *rest, struct span *word)
{
	const char *next = rest->text, *end = next + rest->length;

	while (next < end && is_separator(*next))
		next++;
	word->text = next;
	while (next < end && !is_separator(*next))
		next++;
	word->length = next - word->text;
	*rest = (struct span){next, end - next};
	return word->length > 0;
}

struct span word_trim(struct span text)
{
	while (text.length && is_separator(text.text[0]))
		text = (struct span){text.text + 1, text.length - 1};
	while (text.length && is_separator(text.text[text.length - 1]))
		text.length--;
	return text;
}

bool word_is_among(struct span word, const char *names)
{
	for (const char *end; (end = strchr(names, ' ')); names = end + 1)
		if (end == names + word.length && !strncasecmp(word.text, names, word.length))
			return true;
	return false;
}

bool word_number(struct span word, unsigned base, uint64_t *number)
{
	const char *next = word.text, *end = next + word.length;

	if (word.length > 2 && next[0] == '0' && (next[1] == 'x' || next[1] == 'X')) {
		base = 16;
		next += 2;
	}
	for (*number = 0; next < end && isxdigit((unsigned char)*next); next++) {
		unsigned digit = *next <= '9' ? *next - '0' : tolower(*next) - 'a' + 10;

		if (digit >= base || __builtin_mul_overflow(*number, base, number) ||
		    __builtin_add_overflow(*number, digit, number))
			return false;
	}
	/* Spreadsheets write 12 as 12.0 or 12.00. But 12.000 may be 12000. */
	return next > word.text &&
	       (next == end || word_is_among((struct span){next, end - next}, ".0 .00 "));
}

/* I is an instruction's fetch, and M is a load and a store. */
enum operation word_operation(struct span word)
{
	if (word_is_among(word, "r read rd l load i fetch "))
		return READ;
	return word_is_among(word, "w write wr s store m modify ") ? WRITE : NO_OPERATION;
}
