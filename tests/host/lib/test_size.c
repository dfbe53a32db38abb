/* The spellings of sizes and percentages. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/base.h"
#include "lib/size.h"

static uint64_t size(const char *text, uint64_t unit_bytes)
{
	uint64_t count;

	assert_true(size_parse(text, unit_bytes, &count));
	return count;
}

static void one_size_has_many_spellings(void **state)
{
	static const char *const same[] = {"4M",    "4m",    "4MiB",    "4mb",      "4Mi",
	                                   "4 MiB", "4096K", "4194304", "4194304B", "4.0M"};

	for (size_t i = 0; i < ARRAY_SIZE(same); i++)
		assert_int_equal(size(same[i], 1), 4 << 20);
	assert_int_equal(size("1.5G", 1), 3UL << 29);
	assert_int_equal(size("0.000001T", 1), 1099512);
	assert_int_equal(size("18446744073709551615", 1), UINT64_MAX);
}

static void a_bare_number_counts_units_and_a_size_is_rounded_up(void **state)
{
	assert_int_equal(size("300", 4096), 300);
	assert_int_equal(size("4M", 4096), 1024);
	assert_int_equal(size("5K", 4096), 2);
	assert_int_equal(size("0K", 4096), 0);
}

static void anything_else_is_no_size(void **state)
{
	static const char *const bad[] = {
		"",     "M",   "-1",        "4 ",         "4X",
		"4MM",  "4iB", "4MBs",      "1.5",        "1.M",
		"1,5G", "4%",  "16777216T", "1.0000001G", "18446744073709551616"};
	uint64_t count;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(size_parse(bad[i], 1, &count));
}

static void a_percentage_may_end_in_its_sign(void **state)
{
	static const char *const good[] = {"25", "25%", "25 %"};
	static const char *const bad[] = {"", "%", "101", "25%%", "2.5%", "25M", "25 "};
	uint64_t percent;

	for (size_t i = 0; i < ARRAY_SIZE(good); i++) {
		assert_true(percent_parse(good[i], &percent));
		assert_int_equal(percent, 25);
	}
	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_false(percent_parse(bad[i], &percent));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(one_size_has_many_spellings),
		cmocka_unit_test(a_bare_number_counts_units_and_a_size_is_rounded_up),
		cmocka_unit_test(anything_else_is_no_size),
		cmocka_unit_test(a_percentage_may_end_in_its_sign),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
