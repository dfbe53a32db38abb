#include "shell/process_table.h"

#include "hal/aarch64/clock.h"
#include "lib/format.h"
#include "shell/output.h"

static const char *const state_names[] = {
	[PROCESS_RUNNING] = "run",
	[PROCESS_STOPPED] = "stop",
	[PROCESS_EXITING] = "exit",
	[PROCESS_ZOMBIE] = "ended",
};

struct table_line process_table_heading(void)
{
	struct table_line line;

	snprintf(line.text, sizeof(line.text), "%5s %5s %-5s %-5s %7s %11s %10s %7s %s", "PID",
	         "PPID", "STATE", "FLAGS", "THREADS", "RESIDENT_KB", "SWAPPED_KB", "CPU_S", "NAME");
	return line;
}

struct table_line process_table_row(const struct process_info *process)
{
	static const char *const flags[2][2] = {{"-", "32"}, {"P", "P,32"}};
	uint64_t tenths = process->cpu_time_ns / (NS_PER_SECOND / 10);
	struct table_line line;

	snprintf(line.text, sizeof(line.text), "%5d %5d %-5s %-5s %7u %11lu %10lu %5lu.%lu %s",
	         process->pid, process->parent_pid, state_names[process->state],
	         flags[process->is_protected][process->is_32_bit], process->threads,
	         process->resident_pages * KIB_PER_PAGE, process->swapped_pages * KIB_PER_PAGE,
	         tenths / 10, tenths % 10, process->name);
	output_make_printable(line.text);
	return line;
}
