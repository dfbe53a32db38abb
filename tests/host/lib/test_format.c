/* The kernel's snprintf, with the C library's as the oracle. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

#include <cmocka.h>

#define snprintf  kernel_snprintf
#define vsnprintf kernel_vsnprintf
#include "lib/snprintf.c" /* NOLINT(bugprone-suspicious-include): to rename its functions */
#undef snprintf
#undef vsnprintf

static void assert_same(const char *format, ...)
{
	char ours[200], theirs[200];
	va_list arguments, copy;

	va_start(arguments, format);
	va_copy(copy, arguments);
	assert_int_equal(kernel_vsnprintf(ours, sizeof(ours), format, arguments),
	                 vsnprintf(theirs, sizeof(theirs), format, copy));
	assert_string_equal(ours, theirs);
	va_end(copy);
	va_end(arguments);
}

static void integers_match_with_every_flag_and_size(void **state)
{
	static const char *const flags[] = {"",   "8",   "-8",  "08", "+",   "+08",
	                                    ".0", "8.3", "-08", "#",  "#012"};
	static const int64_t values[] = {0, 1, -1, 200, -4096, INT32_MIN, INT64_MAX, INT64_MIN};
	char format[32];

	for (size_t flag = 0; flag < ARRAY_SIZE(flags); flag++) {
		for (size_t i = 0; i < ARRAY_SIZE(values); i++) {
			for (const char *letter = "duxX"; *letter; letter++) {
				snprintf(format, sizeof(format), "<%%%s%c %%%sl%c %%hh%c>",
				         flags[flag], *letter, flags[flag], *letter, *letter);
				assert_same(format, (int)values[i], values[i], (int)values[i]);
			}
		}
	}
	assert_same("%zu %llu %lo %#o %hd %p", SIZE_MAX, 7ULL, UINT64_MAX, 8, 70000,
	            (void *)format);
}

static void text_is_padded_and_cut(void **state)
{
	const char unterminated[] = {'a', 'b'};

	assert_same("[%5s|%-5s|%1s|%.2s|%3c] 100%%", "ab", "ab", "abc", "abc", 'x');
	assert_same("[%*s|%-*s|%*s|%.*s|%.*s]", 4, "a", 4, "a", -4, "a", 2, unterminated, -1,
	            "all");
}

static void a_short_buffer_is_terminated_and_the_full_length_returned(void **state)
{
	char buffer[4] = "old";

	assert_int_equal(kernel_snprintf(buffer, 0, "%d", 123456), 6);
	assert_string_equal(buffer, "old");
	assert_int_equal(kernel_snprintf(buffer, sizeof(buffer), "%d", 123456), 6);
	assert_string_equal(buffer, "123");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(integers_match_with_every_flag_and_size),
		cmocka_unit_test(text_is_padded_and_cut),
		cmocka_unit_test(a_short_buffer_is_terminated_and_the_full_length_returned),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
