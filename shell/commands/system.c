/* dmesg, poweroff and reboot, and the small commands that scripts need. */
#include "board/board.h"
#include "drivers/block/block.h"
#include "fs/console_file.h"
#include "fs/fs.h"
#include "kernel/console.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "kernel/wait.h"
#include "lib/errno.h"
#include "posix/proc/process.h"
#include "shell/arguments.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/line/editor.h"
#include "shell/startup.h"

#define EXIT_PATIENCE_NS (30 * NS_PER_SECOND)

static int dmesg(const struct words *words)
{
	char buffer[LOG_LINE_SIZE];
	uint64_t position = 0;
	size_t count;

	while (!thread_is_interrupted() &&
	       (count = log_read(&position, buffer, sizeof(buffer))) > 0)
		console_write(buffer, count);
	return STATUS_OK;
}

static int echo(const struct words *words)
{
	for (int i = 1; i < words->count; i++)
		console_printf("%s%s", i > 1 ? " " : "", words->word[i]);
	console_printf("\n");
	return STATUS_OK;
}

static int clear(const struct words *words)
{
	console_printf(CLEAR_SCREEN);
	return STATUS_OK;
}

static int sleep(const struct words *words)
{
	uint64_t duration_ns;

	if (words->count != 2 || !argument_seconds(words, 1, &duration_ns))
		return STATUS_USAGE;
	if (sleep_until(clock_now_ns() + duration_ns, WAIT_INTERRUPTIBLE))
		return STATUS_INTERRUPTED;
	return STATUS_OK;
}

static int status(const struct words *words)
{
	console_printf("status: %d\n", execute_status());
	return STATUS_OK;
}

static bool any_program_is_alive(void)
{
	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		if (process.state != PROCESS_ZOMBIE)
			return true;
	}
	return false;
}

/* So that nothing writes during the last sync, and removed files give their space back. */
static void end_programs(void)
{
	uint64_t deadline_ns = clock_now_ns() + EXIT_PATIENCE_NS;

	process_kill(-1, SIGKILL);
	while (any_program_is_alive() && clock_now_ns() < deadline_ns && !thread_is_interrupted())
		sleep_ns(NS_PER_MS);
}

/* A disk that fails is reported, but does not keep the machine on. */
static int close_file_systems(const struct words *words)
{
	end_programs();

	int error = fs_sync();

	if (thread_is_interrupted())
		return STATUS_INTERRUPTED;
	if (error)
		command_fail(words, "could not write everything to /boot: %s", error_text(error));
	return STATUS_OK;
}

static int end_log(const struct words *words)
{
	console_file_end();
	return STATUS_OK;
}

static int shut_down(const struct words *words, void (*finish)(void))
{
	bool force = argument_is(words, 1, "-f");

	if (words->count != (force ? 2 : 1))
		return STATUS_USAGE;
	if (!force && execute_in_worker(close_file_systems, words) != STATUS_OK)
		return command_fail(words, "files are not all written; -f goes ahead without them");

	startup_report();
	if (!force)
		execute_in_worker(end_log, words);
	block_quiesce();
	finish();
	return STATUS_FAILED;
}

static int poweroff(const struct words *words)
{
	return shut_down(words, board_power_off);
}

static int reboot(const struct words *words)
{
	return shut_down(words, board_reboot);
}

/* Nothing lies outside this shell, so to leave it is to turn off. */
static int leave(const struct words *words)
{
	int status = execute_status();

	if (words->count > 2 ||
	    (words->count == 2 && !argument_number(words, 1, "status", 0, 255, &status)))
		return STATUS_USAGE;
	execute_set_status(status);
	execute_line("poweroff");
	return STATUS_FAILED;
}

const struct command system_commands[] = {
	{
		.name = "dmesg",
		.summary = "print the kernel's messages",
		.example = "dmesg",
		.run = dmesg,
	},
	{
		.name = "echo",
		.arguments = "[WORD...]",
		.summary = "print the words",
		.example = "echo 'two  spaces'",
		.run = echo,
	},
	{
		.name = "clear",
		.summary = "clear the screen",
		.example = "clear",
		.run = clear,
	},
	{
		.name = "sleep",
		.arguments = "SECONDS",
		.summary = "do nothing for a while",
		.example = "sleep 0.5",
		.run = sleep,
	},
	{
		.name = "status",
		.summary = "print the status of the previous line",
		.details = "It is that of the first command that failed, or 0. A program that was\n"
			   "killed has 128 plus the signal's number.",
		.example = "status",
		.run = status,
	},
	{
		.name = "poweroff",
		.arguments = "[-f]",
		.summary = "end all programs, write their files, turn off",
		.details = "-f does neither of the first two.",
		.example = "poweroff",
		.run = poweroff,
	},
	{
		.name = "reboot",
		.arguments = "[-f]",
		.summary = "end all programs, write their files, restart",
		.details = "-f does neither of the first two.",
		.example = "reboot",
		.run = reboot,
	},
	{
		.name = "exit",
		.arguments = "[STATUS]",
		.summary = "the same as poweroff",
		.details = "STATUS becomes that of the line given as run=, or as CMD to make run.",
		.example = "exit",
		.run = leave,
	},
	{0},
};
