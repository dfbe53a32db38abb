/* The words of a line of text: numbers, and kinds of access. */
#include <ctype.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "tools/replay/reader.h"

char *word_take(char **rest)
{
	return strtok_r(*rest, SEPARATORS, rest);
}

bool word_is_among(const char *word, const char *names)
{
	for (const char *end; word && (end = strchr(names, ' ')); names = end + 1)
		if (tolower(*word) == *names && !strncasecmp(word, names, end - names) &&
		    !word[end - names])
			return true;
	return false;
}

/* Spreadsheets write 12 as 12.0 or 12.00. But 12.000 may be 12000. */
bool word_number(const char *word, bool is_hexadecimal, uint64_t *number)
{
	char *end;

	if (!word || !isxdigit(*word))
		return false;
	errno = 0;
	*number = strtoull(word, &end, is_hexadecimal || tolower(word[1]) == 'x' ? 16 : 10);
	return !errno && (!*end || word_is_among(end, ".0 .00 "));
}

/* I is an instruction's fetch, and M is a load and a store. */
char word_operation(const char *word)
{
	if (!word || !isalpha(*word))
		return 0;
	if (!word[1])
		return strchr("wsm", tolower(*word))   ? 'W'
		       : strchr("rli", tolower(*word)) ? 'R'
		                                       : 0;
	if (word_is_among(word, "write wr store modify "))
		return 'W';
	return word_is_among(word, "read rd load fetch ") ? 'R' : 0;
}

const char *word_fault(const char *word, const char *otherwise)
{
	if (word_number(word, true, &(uint64_t){0}))
		return "a letter in a decimal number; if all are hexadecimal, give --hex";
	return word && isdigit(*word) ? "a number must be whole, below 2^64, and in digits alone"
	                              : otherwise;
}
