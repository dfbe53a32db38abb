/* Numbers in text, bounded copies and the descriptions of errors. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lib/errno.h"
#include "lib/text.h"

static void numbers_are_decimal_or_hexadecimal(void **state)
{
	uint64_t number;

	assert_int_equal(text_to_number("0512", &number), 0);
	assert_int_equal(number, 512);
	assert_int_equal(text_to_number("0XfF", &number), 0);
	assert_int_equal(number, 255);
	assert_int_equal(text_to_number("18446744073709551615", &number), 0);
	assert_int_equal(number, UINT64_MAX);
}

static void anything_else_is_refused(void **state)
{
	static const char *const bad[] = {"", "0x", "-1", "12k", "1 ", "1f"};
	uint64_t number;

	for (size_t i = 0; i < ARRAY_SIZE(bad); i++)
		assert_int_equal(text_to_number(bad[i], &number), -EINVAL);
	assert_int_equal(text_to_number("18446744073709551616", &number), -ERANGE);
}

static void a_copy_says_whether_it_was_cut(void **state)
{
	char buffer[4];

	assert_true(text_copy(buffer, "abc", sizeof(buffer)));
	assert_false(text_copy(buffer, "wxyz", sizeof(buffer)));
	assert_string_equal(buffer, "wxy");
}

static void every_number_has_a_description(void **state)
{
	assert_string_equal(error_text(-ENOENT), "no such file or directory");
	assert_string_equal(error_text(100), "unknown error");
	assert_string_equal(error_text(INT32_MIN), "unknown error");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(numbers_are_decimal_or_hexadecimal),
		cmocka_unit_test(anything_else_is_refused),
		cmocka_unit_test(a_copy_says_whether_it_was_cut),
		cmocka_unit_test(every_number_has_a_description),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
