#include "fs/fat/unicode.h"

#include <stdbool.h>

#include "lib/errno.h"

#define HIGH_SURROGATE  0xd800
#define LOW_SURROGATE   0xdc00
#define SURROGATE_BITS  10
#define SURROGATE_MASK  0x3ff
#define FIRST_PAIRED    0x10000
#define LAST_CODE_POINT 0x10ffff

/* UTF-8's four forms, by their number of continuation bytes. */
static const struct {
	uint8_t lead;
	uint8_t payload_mask;
	uint32_t lowest;
} forms[] = {{0x00, 0x7f, 0}, {0xc0, 0x1f, 0x80}, {0xe0, 0x0f, 0x800}, {0xf0, 0x07, FIRST_PAIRED}};

#define LAST_FORM 3

/* Every `step`th unit from `first` to `last` is a capital, `distance` before its small form. */
static const struct {
	uint16_t first;
	uint16_t last;
	uint16_t step;
	uint16_t distance;
} capitals[] = {
	{'A', 'Z', 1, 0x20},     {0xc0, 0xd6, 1, 0x20},   {0xd8, 0xde, 1, 0x20},
	{0x100, 0x12e, 2, 1},    {0x139, 0x147, 2, 1},    {0x14a, 0x176, 2, 1},
	{0x179, 0x17d, 2, 1},    {0x391, 0x3a9, 1, 0x20}, {0x400, 0x40f, 1, 0x50},
	{0x410, 0x42f, 1, 0x20},
};

/* Decodes one code point. Returns the bytes that it took, or 0 if they are malformed. */
static size_t decode(const uint8_t *bytes, size_t length, uint32_t *code)
{
	size_t form = 0;

	while (form <= LAST_FORM && (bytes[0] & ~forms[form].payload_mask) != forms[form].lead)
		form++;
	if (form > LAST_FORM || form >= length)
		return 0;
	*code = bytes[0] & forms[form].payload_mask;
	for (size_t i = 1; i <= form; i++) {
		if ((bytes[i] & 0xc0) != 0x80)
			return 0;
		*code = *code << 6 | (bytes[i] & 0x3f);
	}
	return *code >= forms[form].lowest && *code <= LAST_CODE_POINT ? form + 1 : 0;
}

static size_t encode(uint32_t code, uint8_t *bytes)
{
	size_t form = LAST_FORM;

	while (code < forms[form].lowest)
		form--;
	for (size_t i = form; i > 0; i--, code >>= 6)
		bytes[i] = 0x80 | (code & 0x3f);
	bytes[0] = forms[form].lead | code;
	return form + 1;
}

int utf8_to_utf16(const char *text, size_t length, uint16_t *units, size_t capacity)
{
	size_t count = 0;

	for (size_t done = 0, taken; done < length; done += taken) {
		uint32_t code;

		taken = decode((const uint8_t *)text + done, length - done, &code);
		if (taken == 0)
			return -EINVAL;
		if (count + (code >= FIRST_PAIRED) >= capacity)
			return -ENAMETOOLONG;
		if (code >= FIRST_PAIRED) {
			units[count++] = HIGH_SURROGATE | (code - FIRST_PAIRED) >> SURROGATE_BITS;
			code = LOW_SURROGATE | (code & SURROGATE_MASK);
		}
		units[count++] = code;
	}
	return (int)count;
}

static bool is_pair(uint16_t high, uint16_t low)
{
	return (high & ~SURROGATE_MASK) == HIGH_SURROGATE &&
	       (low & ~SURROGATE_MASK) == LOW_SURROGATE;
}

size_t utf16_to_utf8(const uint16_t *units, size_t count, char *text)
{
	size_t length = 0;

	for (size_t i = 0; i < count; i++) {
		uint32_t code = units[i];

		if (i + 1 < count && is_pair(units[i], units[i + 1])) {
			code = FIRST_PAIRED + ((code & SURROGATE_MASK) << SURROGATE_BITS);
			code += units[++i] & SURROGATE_MASK;
		}
		length += encode(code, (uint8_t *)text + length);
	}
	return length;
}

uint16_t unicode_to_lower(uint16_t unit)
{
	for (size_t i = 0; i < sizeof(capitals) / sizeof(capitals[0]); i++) {
		if (unit < capitals[i].first)
			break;
		if (unit <= capitals[i].last && (unit - capitals[i].first) % capitals[i].step == 0)
			return unit + capitals[i].distance;
	}
	return unit;
}
