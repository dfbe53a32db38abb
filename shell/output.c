#include "shell/output.h"

#include "kernel/console.h"
#include "lib/format.h"
#include "lib/string.h"

/* Uses the largest unit that the value reaches. Each is `step` times the one before. */
static struct short_text scaled_text(uint64_t value, uint64_t step, const char *const *units)
{
	struct short_text result;
	uint64_t scale = 1;

	for (; units[1] && value / scale >= step; units++)
		scale *= step;

	uint64_t tenths = (value * 10 + scale / 2) / scale;

	if (scale == 1)
		snprintf(result.text, sizeof(result.text), "%lu %s", value, *units);
	else
		snprintf(result.text, sizeof(result.text), "%lu.%lu %s", tenths / 10, tenths % 10,
		         *units);
	return result;
}

struct short_text bytes_text(uint64_t bytes)
{
	static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB", NULL};

	return scaled_text(bytes, KIB, units);
}

struct short_text pages_text(uint64_t pages)
{
	return bytes_text(pages * PAGE_SIZE);
}

struct short_text duration_text(uint64_t duration_ns)
{
	static const char *const units[] = {"ns", "us", "ms", "s", NULL};

	return scaled_text(duration_ns, 1000, units);
}

struct short_text count_text(uint64_t count, size_t columns)
{
	struct short_text result;

	snprintf(result.text, sizeof(result.text), "%lu", count);
	for (const char *unit = "kMGTPE"; *unit && strlen(result.text) > columns; unit++) {
		count = (count + 500) / 1000;
		snprintf(result.text, sizeof(result.text), "%lu%c", count, *unit);
	}
	return result;
}

uint64_t percent_of(uint64_t part, uint64_t whole)
{
	return whole ? (part * 100 + whole / 2) / whole : 0;
}

struct bar bar_of(uint64_t part, uint64_t whole, size_t columns)
{
	struct bar bar = {0};

	memset(bar.text, ' ', columns);
	if (whole > 0)
		memset(bar.text, '#', DIV_ROUND_UP(MIN(part, whole) * columns, whole));
	return bar;
}

void output_start_line(void)
{
	if (!console_at_line_start())
		console_write("\n", 1);
}

void output_make_printable(char *text)
{
	for (; *text != '\0'; text++) {
		if ((unsigned char)*text < ' ' || *text == '\177')
			*text = '?';
	}
}
