/* Copying, matching and reading text. */
#include "lib/text.h"

#include "lib/errno.h"
#include "lib/string.h"

bool text_copy(char *to, const char *from, size_t size)
{
	if (size == 0)
		return false;

	size_t length = strnlen(from, size - 1);

	memcpy(to, from, length);
	to[length] = '\0';
	return from[length] == '\0';
}

void text_copy_lower(char *to, const char *from, size_t size)
{
	text_copy(to, from, size);
	for (; *to; to++)
		*to = to_lower(*to);
}

bool text_starts_with(const char *text, const char *prefix)
{
	return strncmp(text, prefix, strlen(prefix)) == 0;
}

/* The value of a hexadecimal digit, and 16 for anything else. */
static unsigned digit_value(char character)
{
	char lower = to_lower(character);

	if (is_digit(lower))
		return (unsigned)(lower - '0');
	return lower >= 'a' && lower <= 'f' ? (unsigned)(lower - 'a' + 10) : 16;
}

int text_to_number(const char *text, uint64_t *number)
{
	unsigned base = 10;
	uint64_t value = 0;

	if (text[0] == '0' && to_lower(text[1]) == 'x') {
		base = 16;
		text += 2;
	}
	do {
		unsigned digit = digit_value(*text);

		if (digit >= base)
			return -EINVAL;
		if (value > (UINT64_MAX - digit) / base)
			return -ERANGE;
		value = value * base + digit;
	} while (*++text);
	*number = value;
	return 0;
}
