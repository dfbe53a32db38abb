/* How lines are split into commands and words, and which names are suggested for wrong ones. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "shell/line/parser.h"
#include "shell/line/suggest.h"

static struct words words;

/* `expected` shows each word in brackets, and ends each command with ; or &. */
static void assert_parsed(const char *line, const char *expected)
{
	char shown[256];
	char *end = shown;

	do {
		assert_null(parse_command(&line, &words));
		for (int i = 0; i < words.count; i++)
			end += sprintf(end, "[%s]", words.word[i]);
		assert_null(words.word[words.count]);
		end += sprintf(end, words.background ? "&" : ";");
	} while (*line != '\0');
	assert_string_equal(shown, expected);
}

static void assert_refused(const char *line, const char *cause)
{
	const char *error = parse_check(line, &words);

	assert_non_null(error);
	assert_non_null(strstr(error, cause));
}

static void blanks_separate_words(void **state)
{
	assert_parsed("  vmstat \t-j  1 ", "[vmstat][-j][1];");
	assert_parsed("   ", ";");
}

static void quotes_group_words(void **state)
{
	assert_parsed("sh -c 'a | b; \"c\" &'", "[sh][-c][a | b; \"c\" &];");
	assert_parsed("a\"b c\"'d' \"\" ''", "[ab cd][][];");
}

static void backslashes_follow_posix(void **state)
{
	assert_parsed("a\\ b \\; '\\n' \"\\n\\\"\\\\\\$\"", "[a b][;][\\n][\\n\"\\$];");
}

static void separators_end_commands(void **state)
{
	assert_parsed("a 1&b;c &; d", "[a][1]&[b];[c]&;[d];");
}

static void comments_start_only_at_a_word(void **state)
{
	assert_parsed("a#b # it's; gone", "[a#b];");
}

static void errors_in_any_command_name_their_cause(void **state)
{
	assert_refused("ps; cat \"x", "quote");
	assert_refused("cat \"x\\", "quote");
	assert_refused("cat x\\", "backslash");
	assert_refused("ps | cat", "pipes");
	assert_refused("ps>x", "redirections");
	assert_refused("a && b", "&&");
	assert_refused(" &", "follow a program");
}

static void limits_are_exact(void **state)
{
	static char line[LINE_MAX_BYTES + 2];

	for (int i = 0; i < LINE_MAX_WORDS; i++)
		memcpy(line + strlen(line), "a ", sizeof("a "));
	assert_null(parse_check(line, &words));
	line[strlen(line)] = 'a';
	assert_refused(line, "too many words");

	memset(line, 'a', LINE_MAX_BYTES);
	assert_null(parse_check(line, &words));
	line[LINE_MAX_BYTES] = 'a';
	assert_refused(line, "too long");
}

static void a_copy_outlives_the_original(void **state)
{
	static struct words copy;

	assert_null(parse_check("cat file", &words));
	words_copy(&copy, &words);
	assert_null(parse_check("something else", &words));
	assert_string_equal(copy.word[1], "file");
}

static void assert_suggested(const char *typed, const char *expected)
{
	const char *const names[] = {"ls", "top", "swapoff", "swapon", "vmstat"};
	struct suggestion suggestion = {.typed = typed};

	for (size_t i = 0; i < sizeof(names) / sizeof(names[0]); i++)
		suggestion_offer(&suggestion, names[i]);
	assert_string_equal(suggestion.best, expected);
}

static void the_closest_name_is_suggested_if_any_is_close(void **state)
{
	assert_suggested("vmstta", "vmstat");
	assert_suggested("VMSTAT", "vmstat");
	assert_suggested("swapn", "swapon");
	assert_suggested("htop", "top");
	assert_suggested("sl", "ls");
	assert_suggested("cd", "");
	assert_suggested("frobnicate", "");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(blanks_separate_words),
		cmocka_unit_test(quotes_group_words),
		cmocka_unit_test(backslashes_follow_posix),
		cmocka_unit_test(separators_end_commands),
		cmocka_unit_test(comments_start_only_at_a_word),
		cmocka_unit_test(errors_in_any_command_name_their_cause),
		cmocka_unit_test(limits_are_exact),
		cmocka_unit_test(a_copy_outlives_the_original),
		cmocka_unit_test(the_closest_name_is_suggested_if_any_is_close),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
