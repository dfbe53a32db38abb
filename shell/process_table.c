#include "shell/process_table.h"

#include "hal/aarch64/clock.h"
#include "lib/format.h"
#include "lib/string.h"
#include "posix/proc/memory_limits.h"

static const char *const state_names[] = {
	[PROCESS_RUNNING] = "run",
	[PROCESS_STOPPED] = "stop",
	[PROCESS_EXITING] = "exit",
	[PROCESS_ZOMBIE] = "ended",
};

bool process_table_has_limits(void)
{
	struct ebb_limit_info limits;

	for (struct process_info process = {0}; process_next(process.pid, &process);) {
		memory_limits_get(process.pid, &limits);
		if (limits.in_force.max || limits.in_force.min)
			return true;
	}
	return false;
}

static PRINTF_LIKE(2, 3) void add(struct table_line *line, const char *format, ...)
{
	size_t length = strlen(line->text);
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(line->text + length, sizeof(line->text) - length, format, arguments);
	va_end(arguments);
}

struct table_line process_table_heading(unsigned columns)
{
	struct table_line line = {0};

	add(&line, "%5s ", "PID");
	if (columns & COLUMNS_FAMILY)
		add(&line, "%4s ", "PPID");
	if (columns & COLUMNS_STATE)
		add(&line, "%-5s %-5s ", "STATE", "FLAGS");
	if (columns & COLUMNS_FAMILY)
		add(&line, "%7s ", "THREADS");
	add(&line, "%11s %10s %6s %6s ", "RESIDENT_KB", "SWAPPED_KB", "CPU_S", "FAULTS");
	if (columns & COLUMNS_MAJOR)
		add(&line, "%5s ", "MAJOR");
	if (columns & COLUMNS_LIMITS)
		add(&line, "%7s %7s ", "MAX_KB", "MIN_KB");
	add(&line, "NAME");
	return line;
}

struct short_text limit_text(size_t pages)
{
	struct short_text limit = {"-"};

	if (pages)
		snprintf(limit.text, sizeof(limit.text), "%lu", pages * KIB_PER_PAGE);
	return limit;
}

struct table_line process_table_row(unsigned columns, const struct process_info *process)
{
	static const char *const flags[2][2] = {{"-", "32"}, {"P", "P,32"}};
	uint64_t tenths = process->cpu_time_ns / (NS_PER_SECOND / 10);
	struct ebb_limit_info limits;
	struct table_line line = {0};

	add(&line, "%5d ", process->pid);
	if (columns & COLUMNS_FAMILY)
		add(&line, "%4d ", process->parent_pid);
	if (columns & COLUMNS_STATE)
		add(&line, "%-5s %-5s ", state_names[process->state],
		    flags[process->is_protected][process->is_32_bit]);
	if (columns & COLUMNS_FAMILY)
		add(&line, "%7u ", process->threads);
	add(&line, "%11lu %10lu %4lu.%lu %6s ", process->resident_pages * KIB_PER_PAGE,
	    process->swapped_pages * KIB_PER_PAGE, tenths / 10, tenths % 10,
	    count_text(process->faults, 6).text);
	if (columns & COLUMNS_MAJOR)
		add(&line, "%5s ", count_text(process->major_faults, 5).text);
	if (columns & COLUMNS_LIMITS) {
		memory_limits_get(process->pid, &limits);
		add(&line, "%7s %7s ", limit_text(limits.in_force.max).text,
		    limit_text(limits.in_force.min).text);
	}
	add(&line, "%s", process->name);
	output_make_printable(line.text);
	return line;
}
