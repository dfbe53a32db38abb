/* Dates, against the host's C library. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <time.h>

#include <cmocka.h>

#include "lib/calendar.h"

static void every_day_up_to_2128_is_written_and_read_as_by_the_host(void **state)
{
	for (time_t seconds = 0; seconds < 5000000000; seconds += 86399) {
		char expected[sizeof(CALENDAR_FORMAT)];
		uint64_t parsed;

		strftime(expected, sizeof(expected), "%F %T", gmtime(&seconds));
		assert_string_equal(calendar_format(seconds).text, expected);
		assert_true(calendar_parse(expected, &parsed));
		assert_int_equal(parsed, seconds);
	}
}

static void what_is_no_date_is_refused(void **state)
{
	static const char *const bad[] = {
		"",
		"2027-01-02",
		"2027-01-02 03:04:05 ",
		"2027/01/02 03:04:05",
		"1969-12-31 23:59:59",
		"2027-02-29 00:00:00",
		"2100-02-29 00:00:00",
		"2027-13-01 00:00:00",
		"1970-00-01 00:00:00",
		"1970-01-00 00:00:00",
		"2027-01-02 24:00:00",
		"2027-01-02 03:60:00",
		"2027-01-02 03:04:60",
		"9999-12-99 99:99:99",
		"2027-1-1-1-1-1-1-11",
		"2027-1-999999999999",
		"9999999999999999999",
	};
	uint64_t seconds;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(calendar_parse(bad[i], &seconds));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_day_up_to_2128_is_written_and_read_as_by_the_host),
		cmocka_unit_test(what_is_no_date_is_refused),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
