#include "shell/startup.h"

#include "kernel/bootargs.h"
#include "kernel/console.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "lib/string.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/output.h"

static bool report_is_due;

static bool wants_power_off(void)
{
	const char *value = bootarg("run.poweroff");

	if (value && strcmp(value, "0") != 0 && strcmp(value, "1") != 0)
		log_message("run.poweroff=%s: expected 0 or 1; using 0", value);
	return value && strcmp(value, "1") == 0;
}

void startup_report(void)
{
	int status = execute_status();

	if (!report_is_due)
		return;

	/* A line that was cut short has not succeeded, even if each command so far has. */
	if (status == STATUS_OK && thread_is_interrupted())
		status = STATUS_INTERRUPTED;
	report_is_due = false;
	output_start_line();
	console_printf("run: status %d\n", status);
}

void startup_run(void)
{
	const char *line = bootarg("run");
	bool power_off = wants_power_off();

	if (line) {
		report_is_due = true;
		execute_line(line);
		startup_report();
	}
	if (power_off) {
		thread_clear_interrupt();
		execute_line("poweroff");
	}
}
