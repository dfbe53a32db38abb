#include "posix/syscall/missing.h"

#include "kernel/log.h"
#include "posix/proc/task.h"

void syscall_report_missing(uint32_t number)
{
	/* All numbers past the limit share the last place, so that no program can flood the log. */
	static bool was_reported[2][SYSCALL_LIMIT + 1];
	const struct process *process = current_process();
	const char *const *names = process->is_32_bit ? syscall_names_32 : syscall_names_64;
	bool *flag = &was_reported[process->is_32_bit][MIN(number, SYSCALL_LIMIT)];

	if (!__atomic_exchange_n(flag, true, __ATOMIC_RELAXED))
		log_detail("syscall: %s (pid %d) called %s (%s%u), which Ebb lacks", process->name,
		           process->pid,
		           number < SYSCALL_LIMIT && names[number] ? names[number] : "unknown",
		           process->is_32_bit ? "32-bit number " : "number ", number);
}
