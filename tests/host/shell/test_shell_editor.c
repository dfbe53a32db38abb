/* The line editor and completion, judged by the line they give and by what a terminal shows. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdio.h>
#include <string.h>

#include <cmocka.h>

#include "shell/line/completion.h"
#include "shell/line/editor.h"

#define UP    "\033[A"
#define DOWN  "\033[B"
#define RIGHT "\033[C"
#define LEFT  "\033[D"

static struct editor editor;
static int lines_finished;

/* A terminal of one endless row; `previous_row` is the one that scrolled away last. */
static char row[2 * LINE_MAX_BYTES];
static char previous_row[sizeof(row)];
static size_t column;

static void terminal_write(const char *bytes, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		if (bytes[i] == '\n') {
			memcpy(previous_row, row, sizeof(row));
			memset(row, 0, sizeof(row));
			column = 0;
		} else if (bytes[i] == '\b') {
			assert_true(column > strlen(editor.prompt));
			column--;
		} else if ((bytes[i] & 0xc0) != 0x80) {
			row[column++] = bytes[i];
		}
	}
}

static int start_editor(void **state)
{
	editor = (struct editor){.prompt = "> ", .write = terminal_write};
	lines_finished = 0;
	terminal_write("\n", 1);
	editor_begin(&editor);
	return 0;
}

static void type(const char *keys)
{
	for (; *keys != '\0'; keys++) {
		if (editor_feed(&editor, *keys) == EDITOR_LINE) {
			lines_finished++;
			editor_begin(&editor);
		}
	}
}

/* The editor holds this line, and the terminal shows it with the cursor in the right place. */
static void assert_line(const char *expected)
{
	const char *shown = row + strlen(editor.prompt);
	const char *after = shown + strlen(expected);

	assert_string_equal(editor.line, expected);
	assert_memory_equal(shown, expected, strlen(expected));
	assert_int_equal(strspn(after, " "), strlen(after));
	assert_int_equal(column, strlen(editor.prompt) + editor.cursor);
}

static void complete(const char *const *names, char ending)
{
	static struct completion completion;

	assert_true(completion_begin(&completion, &editor));
	while (*names)
		completion_offer(&completion, *names++, ending);
	completion_apply(&completion, &editor);
}

static void cr_and_lf_each_end_a_line(void **state)
{
	type("a\rb\n\r");
	assert_int_equal(lines_finished, 3);
}

static void both_backspace_codes_erase_and_spare_the_prompt(void **state)
{
	type("\b\177lsxy\b\177");
	assert_line("ls");
}

static void backspace_erases_a_whole_character(void **state)
{
	type("caf\303\251\177e");
	assert_line("cafe");
}

static void text_is_inserted_and_deleted_at_the_cursor(void **state)
{
	type("vstxat" LEFT LEFT LEFT "\033[3~\033OH" RIGHT "m\033[4~ 1");
	assert_line("vmstat 1");
}

static void words_and_ends_of_the_line_can_be_erased(void **state)
{
	type("one two three  \027");
	assert_line("one two ");
	type(LEFT "\013" LEFT LEFT LEFT "\025");
	assert_line("two");
}

static void unknown_sequences_leave_no_trace(void **state)
{
	type("\033[200~ps\033[201~\033[15;2~\007");
	assert_line("ps");
	type("\033[\r");
	assert_int_equal(lines_finished, 1);
}

static void history_skips_repeats_and_keeps_the_draft(void **state)
{
	type("first line\rps\rps\r\rdraft" UP);
	assert_line("ps");
	type(UP UP);
	assert_line("first line");
	type(DOWN DOWN DOWN);
	assert_line("draft");
}

static void full_history_forgets_the_oldest(void **state)
{
	char line[32];

	for (int i = 0; i <= 2000; i++) {
		snprintf(line, sizeof(line), "line %04d", i);
		history_add(&editor.history, line);
	}
	assert_string_equal(history_get(&editor.history, 1), "line 2000");
	assert_string_equal(history_get(&editor.history, 800), "line 1201");
	assert_null(history_get(&editor.history, 801));
}

static void longest_line_is_taken_and_one_more_byte_is_refused(void **state)
{
	for (int i = 0; i < LINE_MAX_BYTES; i++)
		type("x");
	type("\r" UP);
	assert_int_equal(editor.length, LINE_MAX_BYTES);

	type("y");
	assert_int_equal(editor_feed(&editor, '\r'), EDITOR_TOO_LONG);
	editor_begin(&editor);
	type("ps\r");
	assert_int_equal(lines_finished, 2);
}

static void completion_extends_then_lists_then_finishes(void **state)
{
	const char *const names[] = {"swapon", "swapoff", "sync", NULL};

	type("ps; sw");
	complete(names, ' ');
	assert_line("ps; swapo");
	complete(names, ' ');
	assert_string_equal(previous_row, "swapon  swapoff  ");
	type("f");
	complete(names, ' ');
	assert_line("ps; swapoff ");
}

static void completion_escapes_names_and_skips_untypeable_ones(void **state)
{
	const char *const names[] = {"my file;x", "my \033[2J", NULL};

	type("cat /boot/my\\ ");
	complete(names, '/');
	assert_line("cat /boot/my\\ file\\;x/");
}

#define editor_test(name) cmocka_unit_test_setup(name, start_editor)

int main(void)
{
	const struct CMUnitTest tests[] = {
		editor_test(cr_and_lf_each_end_a_line),
		editor_test(both_backspace_codes_erase_and_spare_the_prompt),
		editor_test(backspace_erases_a_whole_character),
		editor_test(text_is_inserted_and_deleted_at_the_cursor),
		editor_test(words_and_ends_of_the_line_can_be_erased),
		editor_test(unknown_sequences_leave_no_trace),
		editor_test(history_skips_repeats_and_keeps_the_draft),
		editor_test(full_history_forgets_the_oldest),
		editor_test(longest_line_is_taken_and_one_more_byte_is_refused),
		editor_test(completion_extends_then_lists_then_finishes),
		editor_test(completion_escapes_names_and_skips_untypeable_ones),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
