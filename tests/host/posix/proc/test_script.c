/* The "#!" line, as people really write it. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <errno.h>
#include <string.h>

#include "posix/proc/script.h"

static struct script script;
static const char *cause;

static int parse(const char *text)
{
	size_t size = strnlen(text, SCRIPT_LINE_SIZE);

	memcpy(script.line, text, size);
	assert_true(script_detect(&script, size));
	return script_parse(&script, size, &cause);
}

static void test_line_ends_and_blanks_are_dropped(void **state)
{
	static const char *const texts[] = {"#!/bin/sh", "#!/bin/sh\nx y", "#! \t/bin/sh \r\nx"};

	(void)state;
	for (size_t i = 0; i < sizeof(texts) / sizeof(texts[0]); i++) {
		assert_int_equal(parse(texts[i]), 0);
		assert_string_equal(script.interpreter, "/bin/sh");
		assert_null(script.argument);
	}
}

static void test_the_rest_of_the_line_is_one_argument(void **state)
{
	(void)state;
	assert_int_equal(parse("#!/bin/awk  -v x=1 -f \n"), 0);
	assert_string_equal(script.interpreter, "/bin/awk");
	assert_string_equal(script.argument, "-v x=1 -f");
}

static void test_an_empty_or_overlong_line_is_refused(void **state)
{
	char long_line[2 * SCRIPT_LINE_SIZE] = "#!";

	(void)state;
	assert_int_equal(parse("#!  \n/bin/sh"), -ENOEXEC);
	assert_non_null(strstr(cause, "no interpreter"));

	memset(long_line + 2, 'x', SCRIPT_LINE_SIZE);
	assert_int_equal(parse(long_line), -ENOEXEC);
	assert_non_null(strstr(cause, "longer"));
}

static void test_a_shell_is_said_to_stumble_over_what_windows_adds(void **state)
{
	assert_int_equal(parse("\xef\xbb\xbf#!/bin/busybox sh\n"), 0);
	assert_string_equal(script.interpreter, "/bin/busybox");
	assert_string_equal(script.blemish, "a byte-order mark");
	assert_int_equal(parse("#!/bin/sh -e\r\n"), 0);
	assert_string_equal(script.blemish, "CRLF line ends");

	assert_int_equal(parse("\xef\xbb\xbf#!/bin/lua\r\n"), 0);
	assert_string_equal(script.interpreter, "/bin/lua");
	assert_null(script.blemish);
	assert_int_equal(parse("#!/bin/sh\n"), 0);
	assert_null(script.blemish);
}

static void test_text_that_no_interpreter_reads_is_named(void **state)
{
	static const char utf16[] = "\xff\xfe#\0!\0/\0s\0h\0\n";

	assert_int_equal(parse("#!/bin/sh\recho hello\r"), -ENOEXEC);
	assert_non_null(strstr(cause, "end with CR"));

	memcpy(script.line, utf16, sizeof(utf16));
	assert_true(script_detect(&script, sizeof(utf16)));
	assert_int_equal(script_parse(&script, sizeof(utf16), &cause), -ENOEXEC);
	assert_non_null(strstr(cause, "UTF-16"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(test_line_ends_and_blanks_are_dropped),
		cmocka_unit_test(test_the_rest_of_the_line_is_one_argument),
		cmocka_unit_test(test_an_empty_or_overlong_line_is_refused),
		cmocka_unit_test(test_a_shell_is_said_to_stumble_over_what_windows_adds),
		cmocka_unit_test(test_text_that_no_interpreter_reads_is_named),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
