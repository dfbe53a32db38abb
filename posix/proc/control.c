/* Listing, signalling and protecting processes from outside. */
#include "kernel/memory.h"
#include "lib/errno.h"
#include "lib/string.h"
#include "posix/proc/fault.h"
#include "posix/proc/program.h"
#include "posix/proc/task.h"

void process_init(void)
{
	program_init();
	memory_set_oom_hooks(&fault_oom_hooks);
}

int process_kill(int pid, int signal)
{
	return signal_kill(&kernel_process, pid, signal);
}

int process_visit_space(int pid, void (*visit)(struct ebb_space *space, void *context),
                        void *context)
{
	spin_lock(&process_lock);
	struct address_space *memory = address_space_visit(process_find(pid));
	spin_unlock(&process_lock);
	if (!memory)
		return -ESRCH;

	visit(memory->space, context);
	address_space_leave(memory);
	return 0;
}

static void bias_space(struct ebb_space *space, void *bias)
{
	ebb_space_set_oom_bias(space, *(int *)bias);
}

int process_protect(int pid, bool is_protected)
{
	spin_lock(&process_lock);

	struct process *process = process_find(pid);

	/* The process remembers it for the address spaces that execve will give it. */
	if (process)
		process->is_protected = is_protected;
	if (process && !is_protected && process_is_spared(process))
		process->oom_bias = 0;

	int bias = process ? process_oom_bias(process) : 0;

	spin_unlock(&process_lock);
	process_visit_space(pid, bias_space, &bias);
	return process ? 0 : -ESRCH;
}

int process_set_oom_bias(int pid, int bias)
{
	spin_lock(&process_lock);

	struct process *process = process_find(pid);
	bool has_own_memory = process && !process->borrows_memory;

	if (process) {
		process->oom_bias = bias;
		bias = process_oom_bias(process);
	}
	spin_unlock(&process_lock);
	if (has_own_memory)
		process_visit_space(pid, bias_space, &bias);
	return process ? 0 : -ESRCH;
}

static void describe(const struct process *process, struct process_info *info)
{
	const struct usage *past = &process->past_usage;

	*info = (struct process_info){
		.pid = process->pid,
		.parent_pid = process->parent ? process->parent->pid : 0,
		.group = process->group,
		.state = process->state,
		.threads = process->task_count,
		.is_32_bit = process->is_32_bit,
		.is_protected = process_is_spared(process),
		.cpu_time_ns = usage_cpu_time_ns(process),
		.faults = past->minor_faults + past->major_faults,
		.major_faults = past->major_faults,
		.pages_in = past->pages_read + past->pages_unpacked,
	};
	memcpy(info->name, process->name, sizeof(info->name));
}

static void describe_space(struct ebb_space *space, void *context)
{
	struct process_info *info = context;
	struct ebb_space_info sizes;

	ebb_space_info(space, &sizes);
	info->virtual_pages = sizes.mapped;
	info->resident_pages = sizes.resident;
	info->swapped_pages = sizes.swapped;
	info->faults += sizes.faults;
	info->major_faults += sizes.major_faults;
	info->pages_in += sizes.brought_in;
}

bool process_next(int after_pid, struct process_info *info)
{
	const struct process *next = NULL;

	spin_lock(&process_lock);
	list_for_each(process, &all_processes, struct process, link)
		if (process->pid > after_pid && (!next || process->pid < next->pid))
			next = process;
	if (next)
		describe(next, info);
	spin_unlock(&process_lock);

	if (next)
		process_visit_space(info->pid, describe_space, info);
	return next != NULL;
}
