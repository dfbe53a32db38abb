#include "lib/size.h"

/* A number with a decimal point: whole + fraction / scale. */
struct decimal {
	uint64_t whole, fraction, scale;
};

/* Enough for any size that is typed, and few enough that fraction * 2^40 fits. */
#define MAX_SCALE 1000000

/* Steps over a character if it comes next. Letters are given in lower case, and match either. */
static bool accept(const char **text, char wanted)
{
	bool is_letter = wanted >= 'a' && wanted <= 'z';
	bool found = **text == wanted || (is_letter && **text == wanted - 'a' + 'A');

	*text += found;
	return found;
}

/* Steps over one or more digits, and returns false if there are none or too many. */
static bool accept_digits(const char **text, uint64_t *value)
{
	const char *start = *text;

	for (*value = 0; **text >= '0' && **text <= '9'; ++*text)
		if (__builtin_mul_overflow(*value, 10, value) ||
		    __builtin_add_overflow(*value, **text - '0', value))
			return false;
	return *text > start;
}

static bool accept_decimal(const char **text, struct decimal *number)
{
	*number = (struct decimal){.scale = 1};
	if (!accept_digits(text, &number->whole))
		return false;
	if (!accept(text, '.'))
		return true;

	const char *digit = *text;

	if (!accept_digits(text, &number->fraction))
		return false;
	for (; digit < *text && number->scale <= MAX_SCALE; digit++)
		number->scale *= 10;
	return number->scale <= MAX_SCALE;
}

/* Returns how many bytes the rest of the text stands for, or 0 if it is no suffix. */
static uint64_t suffix_bytes(const char *text)
{
	uint64_t bytes = 1;

	accept(&text, ' ');
	for (const char *letter = "kmgt"; *letter; letter++) {
		bytes <<= 10;
		if (accept(&text, *letter)) {
			accept(&text, 'i');
			accept(&text, 'b');
			return *text ? 0 : bytes;
		}
	}
	return accept(&text, 'b') && !*text;
}

static uint64_t divide_up(uint64_t value, uint64_t divisor)
{
	return value / divisor + (value % divisor != 0);
}

bool size_parse(const char *text, uint64_t unit_bytes, uint64_t *count)
{
	struct decimal number;
	uint64_t bytes;

	if (!accept_decimal(&text, &number) || (!*text && number.scale > 1))
		return false;

	uint64_t factor = *text ? suffix_bytes(text) : unit_bytes;
	uint64_t part = divide_up(number.fraction * factor, number.scale);

	if (factor == 0 || __builtin_mul_overflow(number.whole, factor, &bytes) ||
	    __builtin_add_overflow(bytes, part, &bytes))
		return false;
	*count = divide_up(bytes, unit_bytes);
	return true;
}

bool percent_parse(const char *text, uint64_t *percent)
{
	if (!accept_digits(&text, percent) || *percent > 100)
		return false;
	if (!*text)
		return true;
	accept(&text, ' ');
	return accept(&text, '%') && !*text;
}
