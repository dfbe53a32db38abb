#include "shell/shell.h"

#include "kernel/console.h"
#include "kernel/thread.h"
#include "posix/file/terminal.h"
#include "shell/complete.h"
#include "shell/execute.h"
#include "shell/job.h"
#include "shell/line/editor.h"
#include "shell/output.h"
#include "shell/startup.h"
#include "shell/worker.h"

static struct thread *shell_thread;
static struct editor editor;

/* Whether this Ctrl-C is the third within a second. */
static bool is_insistent(void)
{
	static uint64_t earlier_ns[2];
	uint64_t oldest_ns = earlier_ns[0];

	earlier_ns[0] = earlier_ns[1];
	earlier_ns[1] = clock_now_ns();
	return oldest_ns != 0 && earlier_ns[1] - oldest_ns < NS_PER_SECOND;
}

/* A program in raw mode gets Ctrl-C as a byte, but cannot lock the user out that way. */
static bool on_control_c(void)
{
	if (!terminal_wants_signals() && !is_insistent())
		return false;

	thread_interrupt(shell_thread);
	return true;
}

/* Takes one byte at a time, so that what is typed ahead stays there for a program to read. */
static enum editor_event edit_line(void)
{
	enum editor_event event = EDITOR_EDITING;

	editor_begin(&editor);
	while (event == EDITOR_EDITING || event == EDITOR_COMPLETE) {
		char byte;

		if (event == EDITOR_COMPLETE)
			complete_at_cursor(&editor);
		if (console_read(&byte, 1, NO_DEADLINE) < 0)
			return EDITOR_EDITING;
		event = editor_feed(&editor, (unsigned char)byte);
	}
	return event;
}

static void prompt_and_run(void)
{
	thread_clear_interrupt();
	jobs_report_ended();
	output_start_line();

	switch (edit_line()) {
	case EDITOR_LINE:
		execute_line(editor.line);
		break;
	case EDITOR_TOO_LONG:
		execute_refuse_long_line();
		break;
	default:
		console_printf("^C\n");
		break;
	}
}

static void shell_main(void *argument)
{
	shell_thread = thread_current();
	editor.prompt = "ebb> ";
	editor.write = console_write;
	console_set_break_hook(on_control_c);

	startup_run();
	for (;;)
		prompt_and_run();
}

void shell_start(void)
{
	workers_start();
	thread_start_essential("shell", PRIORITY_SHELL, shell_main, NULL);
}
