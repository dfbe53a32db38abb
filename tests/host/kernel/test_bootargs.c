/* Command lines as firmware and people make them. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include <cmocka.h>

#include "kernel/bootargs.h"
#include "lib/errno.h"

#define FIRMWARE_PREFIX                                                                            \
	"coherent_pool=1M 8250.nr_uarts=1 snd_bcm2835.enable_headphones=0 "                        \
	"bcm2708_fb.fbwidth=656 video=Composite-1:720x480@60i "                                    \
	"smsc95xx.macaddr=B8:27:EB:00:00:01 vc_mem.mem_base=0x3ec00000  "

static int parse(const char *text)
{
	return bootargs_parse(text, strlen(text) + 1);
}

static void assert_value(const char *name, const char *expected)
{
	assert_non_null(bootarg(name));
	assert_string_equal(bootarg(name), expected);
}

static void the_last_value_wins_and_a_bare_name_has_an_empty_one(void **state)
{
	assert_int_equal(parse("swap=off quiet swap=vda2 root=LABEL=x"), 0);
	assert_value("swap", "vda2");
	assert_value("quiet", "");
	assert_value("root", "LABEL=x");
	assert_null(bootarg("swa"));
}

static void a_file_saved_on_windows_works_behind_the_firmwares_prefix(void **state)
{
	assert_int_equal(
		parse(FIRMWARE_PREFIX "\xef\xbb\xbfVM.Pages=512\tSWAP=Off\r\n\r\n\r\n\x1a"), 0);
	assert_value("vm.pages", "512");
	assert_value("swap", "Off");
}

static void arguments_may_be_on_several_lines_with_comments(void **state)
{
	assert_int_equal(parse("# it's \"old\r\n#swap=off\nvm.af=sw # why=not\nrun=a#b"), 0);
	assert_null(bootarg("swap"));
	assert_null(bootarg("why"));
	assert_value("vm.af", "sw");
	assert_value("run", "a#b");
}

static void quotes_keep_spaces(void **state)
{
	assert_int_equal(
		parse("a=\"x 'y' z\" b='x \"y\"' \"c=x y\" d=\"say \"\"hi\"\"\" e=\"\" f=1"), 0);
	assert_value("a", "x 'y' z");
	assert_value("b", "x \"y\"");
	assert_value("c", "x y");
	assert_value("d", "say \"hi\"");
	assert_value("e", "");
	assert_value("f", "1");
}

static void text_from_a_word_processor_works(void **state)
{
	assert_int_equal(parse("run=“echo é”\xc2\xa0owner=o'neil swap=off"), 0);
	assert_value("run", "echo é");
	assert_value("owner", "o'neil");
	assert_value("swap", "off");
}

static void an_open_quote_is_reported_and_ends_with_its_line(void **state)
{
	assert_int_equal(parse("run=\"demo -q\r\nswap=off"), -EINVAL);
	assert_value("run", "demo -q");
	assert_value("swap", "off");
}

static void only_whole_words_survive_an_overlong_line(void **state)
{
	static char text[2 * BOOTARGS_SIZE] = "swap=off run=";

	memset(text + strlen(text), 'x', BOOTARGS_SIZE);
	assert_int_equal(parse(text), -E2BIG);
	assert_value("swap", "off");
	assert_null(bootarg("run"));
}

static void no_byte_past_the_length_is_read(void **state)
{
	assert_int_equal(bootargs_parse("swap=offside", 8), 0);
	assert_value("swap", "off");
	assert_int_equal(bootargs_parse(NULL, 0), 0);
	assert_null(bootarg("swap"));
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_last_value_wins_and_a_bare_name_has_an_empty_one),
		cmocka_unit_test(a_file_saved_on_windows_works_behind_the_firmwares_prefix),
		cmocka_unit_test(arguments_may_be_on_several_lines_with_comments),
		cmocka_unit_test(quotes_keep_spaces),
		cmocka_unit_test(text_from_a_word_processor_works),
		cmocka_unit_test(an_open_quote_is_reported_and_ends_with_its_line),
		cmocka_unit_test(only_whole_words_survive_an_overlong_line),
		cmocka_unit_test(no_byte_past_the_length_is_read),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
