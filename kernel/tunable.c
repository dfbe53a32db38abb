#include "kernel/tunable.h"

#include "lib/format.h"
#include "lib/size.h"
#include "lib/string.h"

static bool parse_in_unit(const char *text, const char *unit, uint64_t *count)
{
	if (strcmp(unit, "%") == 0)
		return percent_parse(text, count);
	if (strcmp(unit, "KiB") == 0)
		return size_parse(text, KIB, count);
	return strcmp(unit, "pages") == 0 && size_parse(text, EBB_PAGE_SIZE, count);
}

int tunable_set(struct ebb *mm, const char *name, const char *value)
{
	int number = ebb_tunable_find(name);
	char digits[sizeof("18446744073709551615")];
	uint64_t count;

	if (number < 0 || !parse_in_unit(value, ebb_tunable_at((unsigned)number)->unit, &count))
		return ebb_tunable_set(mm, name, value);
	snprintf(digits, sizeof(digits), "%lu", count);
	return ebb_tunable_set(mm, name, digits);
}
