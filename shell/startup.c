#include "shell/startup.h"

#include "kernel/bootargs.h"
#include "kernel/console.h"
#include "kernel/log.h"
#include "kernel/thread.h"
#include "lib/string.h"
#include "lib/text.h"
#include "shell/command.h"
#include "shell/execute.h"
#include "shell/line/suggest.h"
#include "shell/output.h"
#include "shell/settings.h"

static bool report_is_due;

static bool wants_power_off(void)
{
	const char *value = bootarg("run.poweroff");

	if (value && strcmp(value, "0") != 0 && strcmp(value, "1") != 0)
		log_message("run.poweroff=%s: expected 0 or 1; using 0", value);
	return value && strcmp(value, "1") == 0;
}

/* Unknown arguments are ignored, but one that looks like a setting of ours is probably a slip. */
static void report_mistyped_arguments(void)
{
	const char *name, *value;

	for (size_t position = 0; bootargs_next(&position, &name, &value);) {
		struct suggestion suggestion = {.typed = name,
		                                .however_far = text_starts_with(name, "vm.")};

		if (setting_find(name) >= 0)
			continue;
		setting_suggest(&suggestion);
		if (text_starts_with(suggestion.best, "vm.") || suggestion.however_far)
			log_message(
				"boot: ignoring the unknown %.40s; the nearest known name is %s",
				name, suggestion.best);
	}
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

	report_mistyped_arguments();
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
